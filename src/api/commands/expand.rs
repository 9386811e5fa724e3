//! `expand`: a deck as plain SPICE.

use std::io::Write;
use std::path::Path;

use crate::api::files::disk::{self, Inputs};
use crate::api::session::Session;
use crate::api::{Deck, Error, Observer, Result};
use crate::design::expansion::Expansion;
use crate::design::study::Study;

impl Deck {
    /// Writes it as plain SPICE that ngspice runs, or only the `board` of that name as a subcircuit.
    pub fn expand(
        &self,
        board: Option<&str>,
        mut out: &mut dyn Write,
        observer: &dyn Observer,
    ) -> Result<()> {
        let session = Session::new(observer);
        let study = self.prepare(self.plan()?, &session)?;
        expansion(&study, board, &session)?
            .write(&mut out)
            .map_err(|error| Error::of_writing("the deck", &error))
    }

    /// The same, to a file that is replaced only once the new one is whole.
    pub fn expand_to_file(&self, board: Option<&str>, path: &Path, observer: &dyn Observer) -> Result<()> {
        let session = Session::new(observer);
        let study = self.prepare(self.plan()?, &session)?;
        let plain = expansion(&study, board, &session)?;
        Inputs::new(study.inputs()).protect(path)?;
        disk::replace(path, &session, |out| plain.write(out))
    }
}

fn expansion<'a>(study: &'a Study, board: Option<&str>, session: &Session) -> Result<Expansion<'a>> {
    let sources = study.deck().sources();
    let plain = Expansion::new(study.job(), board).map_err(|error| Error::located(sources, &[error]))?;
    session.diagnose(sources, &plain.warnings());
    Ok(plain)
}
