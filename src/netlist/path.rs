//! Finds a file that a deck names, on whatever system the deck was written.

use std::path::{Component, Path, PathBuf};

use super::{Result, Sources, Word, suggest};

/// The file that `name` means: beside the file that names it, or else beside the main deck.
/// Backslashes and the wrong letter case are forgiven.
pub fn find_file(sources: &Sources, name: Word) -> Result<PathBuf> {
    let typed = sources.text(name.unquoted().span).replace('\\', "/");
    let files = std::iter::once(sources.path(name.span)).chain(sources.files().take(1).map(|(path, _)| path));
    let folders: Vec<&Path> = files.map(|file| file.parent().unwrap_or(Path::new(""))).collect();
    let within = |relative: &str| folders.iter().find_map(|folder| in_any_case(folder, Path::new(relative)));
    let found = match (typed.strip_prefix("~/"), typed.as_bytes()) {
        (Some(relative), _) => std::env::home_dir().and_then(|home| in_any_case(&home, Path::new(relative))),
        // A path from another machine's drive: the file may have been copied here with its last folders.
        (_, [_, b':', b'/', ..]) => {
            within(&typed).or_else(|| typed.match_indices('/').find_map(|(at, _)| within(&typed[at + 1..])))
        }
        _ => within(&typed),
    };
    found.ok_or_else(|| {
        let wanted = folders[0].join(&typed);
        let neighbours = names_in(wanted.parent().unwrap_or(folders[0]));
        let file_name = wanted.file_name().unwrap_or_default().to_string_lossy();
        let otherwise =
            "a path starts from the folder of the file that names it; quote one that holds spaces";
        let hint = suggest(&file_name, neighbours.iter().map(String::as_str), otherwise);
        name.error(format!("cannot find the file `{}`", wanted.display()), hint)
    })
}

/// `path` as a deck can name it from any folder.
pub fn quoted_path(path: &Path) -> String {
    format!("\"{}\"", std::path::absolute(path).as_deref().unwrap_or(path).display())
}

fn in_any_case(folder: &Path, relative: &Path) -> Option<PathBuf> {
    let mut path = folder.to_owned();
    for component in relative.components() {
        match component {
            Component::Normal(name) if !path.join(name).exists() => {
                let wanted = name.to_string_lossy().to_lowercase();
                let mut matches = names_in(&path).into_iter().filter(|name| name.to_lowercase() == wanted);
                let (Some(only), None) = (matches.next(), matches.next()) else { return None };
                path.push(only);
            }
            _ => path.push(component),
        }
    }
    path.is_file().then_some(path)
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
}
