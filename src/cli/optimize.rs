//! `optimize`: the capacitors that meet the targets, as a deck with its results.

use std::io;

use super::arguments::Optimize;
use super::disk::{self, Inputs};
use super::folder::{Edition, Folder};
use super::publish::{self, Publication};
use super::terminal::Terminal;
use super::{Failure, Result, Status, run};
use crate::design::decap_opt::{self, Choice, ChoiceError, Comparison, Optimizer, Request, Review, Task};
use crate::design::study::{Study, StudyPlan};
use crate::formats::tables::csv;
use crate::netlist::Deck;
use crate::report::chart::{Chart, Panel, Series, Stroke};
use crate::report::{File, plots};
use crate::results::PortCurve;

const DECK: &str = "optimized.cir";
const BILL: &str = "bom.csv";
const RANKING: &str = "ranking.csv";

pub fn run(arguments: &Optimize, terminal: &Terminal) -> Result<Status> {
    let deck = run::read(&arguments.input.deck)?;
    let plan = run::plan(&arguments.input, arguments.solving);
    let given = run::prepare(&deck, plan.clone(), terminal)?;
    let with_pictures = !arguments.showing.no_plots;
    let folder = Folder::new(arguments.input.folder(arguments.out.as_deref()), Inputs::new(given.inputs()));
    folder.check(
        publish::expected_names(&given, with_pictures)
            .into_iter()
            .chain([DECK, BILL, RANKING].map(String::from)),
    )?;
    let mut shown: Vec<String> = given.job().warnings.iter().map(|warning| warning.cause.clone()).collect();
    terminal.warn(given.job().unpinned.iter().map(|name| {
  format!("`{name}` is not a `.param`, so {DECK} cannot hold its value: give the same `--set` when you run it")
}));
    drop(given);

    let task = match (arguments.prune, arguments.rank) {
        (true, _) => Task::Prune,
        (_, true) => Task::Rank,
        _ => Task::Choose,
    };
    let refuse = |deck: &Deck, error| match error {
        ChoiceError::Deck(errors) => terminal.refuse(deck.sources(), &errors),
        ChoiceError::Cancelled => Failure::Interrupted,
    };
    let request = Request { seed: arguments.seed, task, max_rise_db: arguments.max_rise };
    let mut optimizer =
        Optimizer::new(&deck, &plan.settings, request, terminal).map_err(|error| refuse(&deck, error))?;
    loop {
        let mut choice = optimizer.propose().map_err(|error| refuse(&deck, error))?;
        let chosen = Deck::parse(folder.path.join(DECK), choice.deck.as_str());
        let plan = StudyPlan { with_outlines: with_pictures, ..plan.clone() };
        let study =
            Study::prepare(&chosen, plan).map_err(|errors| terminal.refuse(chosen.sources(), &errors))?;
        let mut unseen = study.job().warnings.clone();
        unseen.retain(|warning| !shown.contains(&warning.cause));
        terminal.diagnose(chosen.sources(), &unseen);
        shown.extend(unseen.into_iter().map(|warning| warning.cause));
        let results =
            run::solve_into(&folder, &publication(&choice, with_pictures, &folder)?, &study, terminal)?;
        let review =
            optimizer.review(&mut choice, &chosen, &results).map_err(|error| refuse(&chosen, error))?;
        if review == Review::Final {
            let publication = publication(&choice, with_pictures, &folder)?;
            publication.write(&results, &folder, Edition::Result, terminal)?;
            terminal.say(&publication.remarks)?;
            return run::conclude(&results, &folder.path, terminal);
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
