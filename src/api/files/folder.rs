//! The result folder. Files appear only once all of them are whole, and only our own are replaced.
//!
//! New files are written to a hidden folder inside it, and synced if they replace others. Then the old ones are
//! renamed out and the new ones in, which takes microseconds where replacing a large file would not. A hidden ledger lists
//! each file that we wrote with its length and checksum. A file that is not listed is the user's, and
//! so is one that has changed since. The ledger is also the lock between runs that share the folder.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use super::disk::{self, Inputs, Sink, Stamp};
use crate::api::session::{Session, WriteGuard};
use crate::api::{Error, Result, Writing};

const LEDGER: &str = ".quietplane";
const DRAFTS: &str = ".quietplane-drafts";
/// Among the drafts, for the files that they replace.
const OUTDATED: &str = "outdated";

/// What a set of files is. Only a result replaces a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edition {
    Result,
    /// What a failed transient reached.
    Partial,
    /// The pictures of `check`.
    Check,
}

impl Edition {
    fn tag(self) -> Option<&'static str> {
        match self {
            Self::Result => None,
            Self::Partial => Some("partial"),
            Self::Check => Some("check"),
        }
    }

    /// `tran.csv` becomes `tran.partial.csv`.
    pub fn rename(self, path: &Path) -> PathBuf {
        self.tag().map_or_else(|| path.to_owned(), |tag| tagged(path, tag))
    }

    /// Whether a file of ours with this name is out of date once this edition is written.
    fn outdates(self, name: &str) -> bool {
        self.tag().is_none_or(|tag| name.rsplit('.').nth(1) == Some(tag))
    }
}

fn tagged(path: &Path, tag: &str) -> PathBuf {
    path.with_extension(tag).with_added_extension(path.extension().unwrap_or_default())
}

/// Who a name in the folder belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Owner {
    Nobody,
    Us,
    /// We wrote it, and it has been changed since.
    Editor,
    User,
}

/// Names with their stamps. While files are being replaced, a name has both the old and the new.
#[derive(Default)]
struct Ledger(BTreeMap<String, Vec<Stamp>>);

impl Ledger {
    fn parse(bytes: &[u8]) -> Self {
        let entry = |line: &str| {
            let [checksum, bytes, name] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else { return None };
            let stamp =
                Stamp { bytes: bytes.parse().ok()?, checksum: u32::from_str_radix(checksum, 16).ok()? };
            (Path::new(name).file_name()? == name).then(|| (name.to_owned(), stamp))
        };
        let mut ledger = Self::default();
        for (name, stamp) in String::from_utf8_lossy(bytes).lines().filter_map(entry) {
            ledger.0.entry(name).or_default().push(stamp);
        }
        ledger
    }

    fn text(&self) -> String {
        let entries = self.0.iter().flat_map(|(name, stamps)| stamps.iter().map(move |stamp| (name, stamp)));
        entries.map(|(name, Stamp { bytes, checksum })| format!("{checksum:08x} {bytes} {name}\n")).collect()
    }

    fn lists(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    fn owner(&self, folder: &Path, name: &str) -> Owner {
        let path = folder.join(name);
        let Ok(metadata) = fs::symlink_metadata(&path) else { return Owner::Nobody };
        match self.0.get(name).filter(|_| metadata.is_file()) {
            None => Owner::User,
            Some(stamps) if Stamp::of(&path).is_ok_and(|found| stamps.contains(&found)) => Owner::Us,
            Some(_) => Owner::Editor,
        }
    }
}

/// Where results go.
pub struct Folder {
    pub path: PathBuf,
    inputs: Inputs,
}

impl Folder {
    pub fn new(path: PathBuf, inputs: Inputs) -> Self {
        Self { path, inputs }
    }

    /// Fails, before time is spent on solving, if files of these names could not be written.
    pub fn check(&self, names: impl IntoIterator<Item = String>) -> Result<()> {
        disk::check_writable(&self.path)?;
        let ledger = Ledger::parse(&fs::read(self.path.join(LEDGER)).unwrap_or_default());
        let is_foreign =
            |name: &String| !ledger.lists(name) && fs::symlink_metadata(self.path.join(name)).is_ok();
        names.into_iter().find(is_foreign).map_or(Ok(()), |name| Err(self.clash(&name)))
    }

    /// Starts a set of files, once any other run that is writing here has finished.
    pub fn begin<'a>(&'a self, edition: Edition, session: &'a Session) -> Result<Draft<'a>> {
        let failed = |error| disk::failure_at(&self.path, &error);
        fs::create_dir_all(&self.path).map_err(failed)?;
        let mut options = File::options();
        let ledger = options
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(self.path.join(LEDGER))
            .map_err(failed)?;
        // Some network file systems have no locks, and are no worse off for our trying.
        let _ = ledger.lock();
        let draft = Draft {
            folder: self,
            edition,
            session,
            guard: session.begin_writing(),
            ledger,
            files: Ledger::default(),
            order: Vec::new(),
        };
        // A killed run may have left its drafts.
        let _ = fs::remove_dir_all(draft.drafts());
        fs::create_dir_all(draft.drafts().join(OUTDATED)).map_err(failed)?;
        Ok(draft)
    }

    fn clash(&self, name: &str) -> Error {
        Error::new(
            format!(
                "`{}` was not written by quietplane, and would be overwritten",
                self.path.join(name).display()
            ),
            "move it, or name another folder with `--out`",
        )
    }
}

/// Files that are not yet in place. Dropping it leaves the folder as it was.
pub struct Draft<'a> {
    folder: &'a Folder,
    edition: Edition,
    session: &'a Session<'a>,
    guard: WriteGuard<'a>,
    ledger: File,
    files: Ledger,
    /// Their names, in the order written.
    order: Vec<String>,
}

impl Draft<'_> {
    pub fn write(&mut self, name: &str, write: impl FnOnce(&mut Sink) -> io::Result<()>) -> Result<()> {
        let name = self.edition.rename(Path::new(name));
        let file = File::create(self.drafts().join(&name));
        let stamp = disk::fill(&self.folder.path.join(&name), file, self.session, write)?;
        let name = name.display().to_string();
        if self.files.0.insert(name.clone(), vec![stamp]).is_none() {
            self.order.push(name);
        }
        Ok(())
    }

    pub fn add(&mut self, file: &crate::report::File) -> Result<()> {
        self.write(&file.name, |out| out.write_all(&file.bytes))
    }

    /// Puts the files in place, in the order written, and clears what is out of date. Returns warnings.
    pub fn commit(mut self) -> Result<Vec<String>> {
        let folder = &self.folder.path;
        let failed = |error| disk::failure_at(folder, &error);
        let mut bytes = Vec::new();
        self.ledger.read_to_end(&mut bytes).map_err(failed)?;
        let mut earlier = Ledger::parse(&bytes);
        let (mut edited, mut outdated) = (Vec::new(), Vec::new());
        let stale = earlier.0.keys().filter(|name| !self.files.lists(name) && self.edition.outdates(name));
        // The last to come in is the first to go out, so it is only ever there with all its fellows.
        for name in self.order.iter().rev().chain(stale) {
            match earlier.owner(folder, name) {
                Owner::Us if !self.folder.inputs.holds(&folder.join(name)) => outdated.push(name),
                _ if !self.files.lists(name) => {}
                Owner::User => return Err(self.folder.clash(name)),
                Owner::Us | Owner::Editor => edited.push(folder.join(name)),
                Owner::Nobody => {}
            }
        }
        // From here on nothing needs more room on the disk, and a kill leaves every file known as ours.
        self.ledger.write_all(format!("\n{}", self.files.text()).as_bytes()).map_err(failed)?;
        let drafts = self.drafts();
        // With no earlier result to lose, a quick run need not wait for the disk.
        if !outdated.is_empty() {
            let written = self.order.iter().map(|name| drafts.join(name));
            disk::sync_all(&written.chain([folder.join(LEDGER)]).collect::<Vec<_>>()).map_err(failed)?;
        }
        let warnings =
            edited.iter().map(|path| set_aside(path)).collect::<io::Result<_>>().map_err(failed)?;
        let out = outdated.iter().map(|name| [folder.join(name), drafts.join(OUTDATED).join(name)]);
        let moves: Vec<_> =
            out.chain(self.order.iter().map(|name| [drafts.join(name), folder.join(name)])).collect();
        rename_all(&moves).map_err(failed)?;
        self.guard.outcome = Writing::Done;
        earlier.0.retain(|name, _| !self.files.lists(name) && folder.join(name).exists());
        let text = earlier.text() + &self.files.text();
        self.ledger.rewind().and_then(|()| self.ledger.write_all(text.as_bytes())).map_err(failed)?;
        self.ledger.set_len(text.len() as u64).map_err(failed)?;
        Ok(warnings)
    }

    fn drafts(&self) -> PathBuf {
        self.folder.path.join(DRAFTS)
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(self.drafts());
    }
}

/// Renames each first path to its second; or, if one fails, none.
fn rename_all(moves: &[[PathBuf; 2]]) -> io::Result<()> {
    for (done, [from, to]) in moves.iter().enumerate() {
        if let Err(error) = fs::rename(from, to) {
            moves[..done].iter().rev().try_for_each(|[from, to]| fs::rename(to, from))?;
            return Err(error);
        }
    }
    Ok(())
}

/// Moves a file that the user has worked on out of the way, and says so.
fn set_aside(path: &Path) -> io::Result<String> {
    let mut free = (1..)
        .map(|number| tagged(path, &format!("kept{number}")))
        .filter(|path| fs::symlink_metadata(path).is_err());
    let kept = free.next().unwrap_or_default();
    fs::rename(path, &kept)?;
    Ok(format!("`{}` was edited or is an input, so it is kept as `{}`", path.display(), kept.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rename_that_fails_undoes_those_before_it() {
        let folder = tempfile::tempdir().unwrap();
        let [old, new, aside, missing] =
            ["old", "new", "aside", "missing"].map(|name| folder.path().join(name));
        fs::write(&old, "old").and_then(|()| fs::write(&new, "new")).unwrap();
        let moves = [[old.clone(), aside.clone()], [new.clone(), old.clone()], [missing, new.clone()]];
        assert!(rename_all(&moves).is_err());
        assert_eq!([old, new].map(|path| fs::read_to_string(path).unwrap()), ["old", "new"]);
        assert!(!aside.exists());
    }
}
