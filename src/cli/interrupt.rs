//! Ctrl-C and its like: the program ends at once, but never with a file half written.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Status;

#[derive(Default)]
pub struct Interrupt {
    is_asked: AtomicBool,
    /// Held while files are being written; true once any are in place.
    has_written: Mutex<bool>,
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

    /// Puts off the end until the guard is dropped. Its holder sets it once new files are in place.
    pub fn hold(&self) -> MutexGuard<'_, bool> {
        self.has_written.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the program as soon as no file is being written.
    pub fn leave(&self) -> ! {
        self.is_asked.store(true, Ordering::Relaxed);
        let has_written = self.hold();
        let state = if *has_written { "the new files are whole" } else { "earlier results are as they were" };
        let _ = writeln!(std::io::stderr(), "\ninterrupted: {state}");
        std::process::exit(Status::Interrupted as i32)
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
