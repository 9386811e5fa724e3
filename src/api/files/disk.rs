//! Writing one file so that it is either whole or as it was, and saying why that failed.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::thread;

use crate::analysis::{Progress, Silent};
use crate::api::session::Session;
use crate::api::{Error, Result, Writing};

const BUFFER_BYTES: usize = 1 << 16;
/// They only wait for the disk, so they need no cores.
const MAX_SYNC_THREADS: usize = 16;

/// The length and CRC-32 of a file's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub bytes: u64,
    pub checksum: u32,
}

/// A writer that stamps what passes through it, and gives up when the work is cancelled.
pub struct Stamper<'a, W> {
    inner: W,
    bytes: u64,
    checksum: crc32fast::Hasher,
    progress: &'a dyn Progress,
}

/// What the contents of a file are written to.
pub type Sink<'a> = BufWriter<Stamper<'a, File>>;

impl<'a, W> Stamper<'a, W> {
    fn new(inner: W, progress: &'a dyn Progress) -> Self {
        Self { inner, bytes: 0, checksum: crc32fast::Hasher::new(), progress }
    }

    fn stamp(&self) -> Stamp {
        Stamp { bytes: self.bytes, checksum: self.checksum.clone().finalize() }
    }
}

impl<W: Write> Write for Stamper<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.progress.is_cancelled() {
            return Err(io::Error::other("interrupted"));
        }
        let written = self.inner.write(bytes)?;
        self.bytes += written as u64;
        self.checksum.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl Stamp {
    pub fn of(path: &Path) -> io::Result<Self> {
        let mut stamper = Stamper::new(io::sink(), &Silent);
        io::copy(&mut io::BufReader::with_capacity(BUFFER_BYTES, File::open(path)?), &mut stamper)?;
        Ok(stamper.stamp())
    }
}

/// Fills `file`, which the user knows as `name`.
pub fn fill(
    name: &Path,
    file: io::Result<File>,
    session: &Session,
    write: impl FnOnce(&mut Sink) -> io::Result<()>,
) -> Result<Stamp> {
    let stamp = file.and_then(|file| {
        let mut sink = BufWriter::with_capacity(BUFFER_BYTES, Stamper::new(file, session));
        write(&mut sink)?;
        sink.flush()?;
        Ok(sink.get_ref().stamp())
    });
    stamp.map_err(|error| if session.is_cancelled() { Error::cancelled() } else { failure_at(name, &error) })
}

/// Writes the file that the user named, in place of any that is there.
pub fn replace(
    path: &Path,
    session: &Session,
    write: impl FnOnce(&mut Sink) -> io::Result<()>,
) -> Result<()> {
    // A pipe or a device cannot be replaced, and may block for ever.
    if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        return fill(path, File::create(path), session, write).map(drop);
    }
    let mut guard = session.begin_writing();
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let failed = |error| failure_at(path, &error);
    fs::create_dir_all(parent(&target)).map_err(failed)?;
    let draft = tempfile::Builder::new()
        .prefix(".quietplane-")
        .make_in(parent(&target), |path| File::create_new(path));
    let (file, draft) = draft.map_err(failed)?.into_parts();
    fill(path, Ok(file), session, write)?;
    if target.exists() {
        sync(&draft).map_err(failed)?;
    }
    draft.persist(&target).map_err(|error| failed(error.error))?;
    guard.outcome = Writing::Done;
    Ok(())
}

/// Waits until a file's bytes are on the disk. A file renamed before that may be empty after a power cut.
fn sync(path: &Path) -> io::Result<()> {
    match File::options().write(true).open(path)?.sync_data() {
        // Some file systems cannot, and are no worse off for our trying.
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) => Ok(()),
        outcome => outcome,
    }
}

/// Syncs files side by side, so that the disk serves them in one flush.
pub fn sync_all(paths: &[PathBuf]) -> io::Result<()> {
    let in_turn = |paths: &[PathBuf]| paths.iter().try_for_each(|path| sync(path));
    thread::scope(|scope| {
        let start = |share| (share, thread::Builder::new().spawn_scoped(scope, move || in_turn(share)));
        let shares: Vec<_> = paths.chunks(paths.len().div_ceil(MAX_SYNC_THREADS).max(1)).map(start).collect();
        shares.into_iter().try_for_each(|(share, thread)| match thread {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => in_turn(share),
        })
    })
}

/// Fails early if nothing can be made in `folder`, or where it would be made.
pub fn check_writable(folder: &Path) -> Result<()> {
    let existing = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
    tempfile::tempfile_in(existing).map(drop).map_err(|error| failure_at(folder, &error.kind().into()))
}

/// The folder that a file is in.
pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The files that a command read, which it must leave alone.
#[derive(Default)]
pub struct Inputs(Vec<PathBuf>);

impl Inputs {
    pub fn new<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Self {
        Self(paths.into_iter().filter_map(|path| fs::canonicalize(path).ok()).collect())
    }

    pub fn holds(&self, path: &Path) -> bool {
        fs::canonicalize(path).is_ok_and(|path| self.0.contains(&path))
    }

    /// Fails if writing `path` would destroy one of them.
    pub fn protect(&self, path: &Path) -> Result<()> {
        if self.holds(path) {
            let cause = format!("`{}` is an input, and would be overwritten", path.display());
            return Err(Error::new(cause, "name another file or folder for the output"));
        }
        Ok(())
    }
}

pub fn failure_at(path: &Path, error: &io::Error) -> Error {
    Error::of_writing(format!("`{}`", path.display()), error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_cannot_be_synced_fails_the_whole_set() {
        let folder = tempfile::tempdir().unwrap();
        let paths: Vec<_> = (0..40).map(|index| folder.path().join(index.to_string())).collect();
        paths.iter().for_each(|path| fs::write(path, "rows").unwrap());
        sync_all(&paths).unwrap();
        fs::remove_file(&paths[38]).unwrap();
        assert_eq!(sync_all(&paths).unwrap_err().kind(), ErrorKind::NotFound);
    }
}
