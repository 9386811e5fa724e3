//! Ctrl-C and its like: the program ends at once, but never with a file half written.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::Status;
use crate::Writing;

#[derive(Default)]
pub struct Interrupt {
    is_asked: AtomicBool,
    files: Mutex<Files>,
    writing_ended: Condvar,
}

#[derive(Default)]
struct Files {
    are_being_written: bool,
    any_is_in_place: bool,
}

impl Interrupt {
    /// Listens for the signal from now on.
    pub fn listen() -> Arc<Self> {
        let interrupt = Arc::new(Self::default());
        let heard = Arc::clone(&interrupt);
        // Without a handler the signal still ends the program, and earlier results still stay whole.
        let _ = ctrlc::set_handler(move || heard.leave());
        survive_file_size_limit();
        interrupt
    }

    pub fn is_asked(&self) -> bool {
        self.is_asked.load(Ordering::Relaxed)
    }

    /// Puts off the end while files are being written.
    pub fn follow(&self, phase: Writing) {
        let mut files = self.files();
        files.are_being_written = phase == Writing::Started;
        files.any_is_in_place |= phase == Writing::Done;
        self.writing_ended.notify_all();
    }

    /// Ends the program as soon as no file is being written.
    pub fn leave(&self) -> ! {
        self.is_asked.store(true, Ordering::Relaxed);
        let files = self.writing_ended.wait_while(self.files(), |files| files.are_being_written);
        // The lock is kept to the end, so that no more files are begun.
        let files = files.unwrap_or_else(PoisonError::into_inner);
        let state = if files.any_is_in_place {
            "the new files are whole"
        } else {
            "earlier results are as they were"
        };
        let _ = writeln!(std::io::stderr(), "\ninterrupted: {state}");
        std::process::exit(Status::Interrupted as i32)
    }

    fn files(&self) -> MutexGuard<'_, Files> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Makes a write past `ulimit -f` fail like any other, where it would kill the program unheard.
fn survive_file_size_limit() {
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no code, and nothing else handles this one.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}
