//! `optimize`: the capacitors that meet the targets, as a deck with its results.

use std::io;

use super::run;
use crate::api::files::disk::{self, Inputs};
use crate::api::files::folder::{Edition, Folder};
use crate::api::files::publish::{self, Publication};
use crate::api::session::Session;
use crate::api::{Deck, Error, Observer, Output, Result, Run};
use crate::design::decap_opt::{self, Choice, ChoiceError, Comparison, Optimization, Optimizer, Review};
use crate::design::study::{Study, StudyPlan};
use crate::formats::tables::csv;
use crate::netlist;
use crate::report::chart::{Chart, Panel, Series, Stroke};
use crate::report::{File, plots};
use crate::results::PortCurve;

const DECK: &str = "optimized.cir";
const BILL: &str = "bom.csv";
const RANKING: &str = "ranking.csv";

impl Deck {
    /// Finds the cheapest capacitors that meet its targets, as `quietplane optimize` does. The folder gets
    /// the chosen deck, its bill and ranking, and the results of running it, which are also returned.
    pub fn optimize(
        &self,
        optimization: &Optimization,
        output: &Output,
        observer: &dyn Observer,
    ) -> Result<Vec<Run>> {
        let (max_rise_db, with_pictures) = (optimization.max_rise_db, output.with_pictures);
        if max_rise_db != f64::INFINITY {
            Error::unless(max_rise_db >= 0.0, "the rise in dB", max_rise_db)?;
        }
        let (session, deck, plan) = (&Session::new(observer), &self.deck, self.plan()?);
        let given = self.prepare(plan.clone(), session)?;
        let folder = Folder::new(output.folder.clone(), Inputs::new(given.inputs()));
        folder.check(
            publish::expected_names(&given, with_pictures)
                .into_iter()
                .chain([DECK, BILL, RANKING].map(String::from)),
        )?;
        let mut shown: Vec<String> =
            given.job().warnings.iter().map(|warning| warning.cause.clone()).collect();
        let unpinned = |name| {
            format!(
                "`{name}` is not a `.param`, so {DECK} cannot hold its value: give the same `--set` when you run it"
            )
        };
        session.warn(given.job().unpinned.iter().map(unpinned));
        drop(given);

        let refuse = |deck: &netlist::Deck, error| match error {
            ChoiceError::Deck(errors) => Error::located(deck.sources(), &errors),
            ChoiceError::Cancelled => Error::cancelled(),
        };
        let mut optimizer = Optimizer::new(deck, &plan.settings, *optimization, session)
            .map_err(|error| refuse(deck, error))?;
        loop {
            let mut choice = optimizer.propose().map_err(|error| refuse(deck, error))?;
            let chosen = netlist::Deck::parse(folder.path.join(DECK), choice.deck.as_str());
            let plan = StudyPlan { with_outlines: with_pictures, ..plan.clone() };
            let study =
                Study::prepare(&chosen, plan).map_err(|errors| Error::located(chosen.sources(), &errors))?;
            let mut unseen = study.job().warnings.clone();
            unseen.retain(|warning| !shown.contains(&warning.cause));
            session.diagnose(chosen.sources(), &unseen);
            shown.extend(unseen.into_iter().map(|warning| warning.cause));
            let results =
                run::solve_into(&folder, &publication(&choice, with_pictures, &folder)?, &study, session)?;
            let review =
                optimizer.review(&mut choice, &chosen, &results).map_err(|error| refuse(&chosen, error))?;
            if review == Review::Final {
                let publication = publication(&choice, with_pictures, &folder)?;
                publication.write(&results, &folder, Edition::Result, session)?;
                session.say(&publication.remarks);
                return Ok(run::conclude(results, &folder.path, session));
            }
        }
    }
}

fn publication<'a>(choice: &'a Choice, with_pictures: bool, folder: &Folder) -> Result<Publication<'a>> {
    Ok(Publication {
        deck: &choice.deck,
        with_pictures,
        remarks: choice.to_string(),
        charts: vec![comparison(&choice.curves)],
        files: files(choice).map_err(|error| disk::failure_at(&folder.path, &error))?,
    })
}

fn files(choice: &Choice) -> io::Result<Vec<File>> {
    let file = |name: &str, bytes| File { name: name.to_owned(), bytes };
    Ok(vec![
        file(DECK, choice.deck.clone().into_bytes()),
        file(BILL, csv::records(&decap_opt::BillLine::HEADER, &choice.bill)?),
        file(RANKING, csv::records(&decap_opt::Contribution::HEADER, &choice.ranking)?),
    ])
}

fn comparison(curves: &[Comparison]) -> Chart {
    let panel = |Comparison { before, after, mask }: &Comparison| {
        let curve = |when: &str, colour, curve: &PortCurve| {
            let points = curve.points().map(|(hertz, impedance)| (hertz, impedance.norm()));
            Series::new(format!("{} {when}", curve.port), colour, Stroke::Solid, points)
        };
        let series =
            vec![curve("before", 1, before), curve("after", 0, after), plots::target(&after.port, mask)];
        Panel { y: plots::impedance_axis(), series }
    };
    Chart {
        name: "before-and-after".to_owned(),
        title: "Impedance before and after the choice of capacitors".to_owned(),
        x: plots::frequency_axis(curves.first().map_or(&[], |curve| &curve.after.hertz)),
        panels: curves.iter().take(plots::MAX_PANELS).map(panel).collect(),
    }
}
