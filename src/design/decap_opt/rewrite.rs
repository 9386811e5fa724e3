//! The user's deck with other capacitors, and as little else changed as will let it run from any folder.

use super::port_impedance::PortImpedanceModel;
use super::problem::Selection;
use crate::elaborate::parts::Site;
use crate::netlist::{Deck, Span};

/// Text to put in place of a span.
type Edit = (Span, String);

pub fn deck_with(selection: &Selection, survey: &PortImpedanceModel, deck: &Deck) -> String {
    let parts = &survey.job().parts;
    let mut edits = survey.job().pins.clone();
    let mut added: Option<Edit> = None;
    let first_site = parts.sites.iter().find(|site| site.fitted.is_none());
    for (slot, site) in
        parts.sites.iter().enumerate().filter(|&(slot, _)| selection[slot] != survey.fitted[slot])
    {
        let card = survey.part(selection, slot).and_then(|part| parts.stock[part].name.as_ref());
        let card = card.map(|part| format!(".decap {} {} part={part}", site.name, site.location));
        match (site.fitted, card) {
            (Some((span, _)), Some(card)) => edits.push((span, card)),
            (Some((span, _)), None) => {
                edits.push((span, format!("* {} was taken off", site.name)));
                edits.extend(located_site(site, survey));
            }
            (None, card) => {
                let heading = || {
                    (
                        first_site.unwrap_or(site).span().slice(0..0),
                        "* Chosen by quietplane optimize\n".to_owned(),
                    )
                };
                added.get_or_insert_with(heading).1.extend(card.map(|card| card + "\n"));
            }
        }
    }
    edits.extend(added.map(|(span, cards)| (span, cards + "\n")));
    edits.sort_by_key(|(span, _)| *span);
    edits.dedup();
    edited(deck.sources().main(), &edits, deck)
}

/// A `.site` may have taken its place from the `.decap` that is now gone.
fn located_site(site: &Site, survey: &PortImpedanceModel) -> Option<Edit> {
    let (span, choices) = site.choices.as_ref()?;
    let stock = &survey.job().parts.stock;
    let names: Vec<&str> = choices.iter().filter_map(|&part| stock[part].name.as_deref()).collect();
    let is_any = names.len() == stock.iter().filter(|part| part.name.is_some()).count();
    let list = if is_any { String::new() } else { format!(" parts={}", names.join(",")) };
    Some((*span, format!(".site {} {}{list}", site.name, site.location)))
}

/// The text of `whole`. An included file that needs no edit stays an include.
fn edited(whole: Span, edits: &[Edit], deck: &Deck) -> String {
    let mut own: Vec<Edit> = edits.iter().filter(|(span, _)| whole.contains(*span)).cloned().collect();
    for include in deck.includes().iter().filter(|include| whole.contains(include.card)) {
        own.push(match include.text.filter(|&text| needs_edit(text, edits, deck)) {
            Some(text) => (include.card, inlined(text, edits, deck)),
            None => (include.name, crate::netlist::quoted_path(&include.path)),
        });
    }
    own.sort_by_key(|(span, _)| *span);
    own.dedup();

    let (text, start) = (deck.sources().text(whole), whole.range().start);
    let (mut result, mut done) = (String::new(), 0);
    for (span, replacement) in &own {
        // An edit within a card that was replaced whole has nothing left to change.
        if let Some(kept) = text.get(done..span.range().start - start) {
            result.extend([kept, replacement]);
            done = span.range().end - start;
        }
    }
    result + &text[done..]
}

fn needs_edit(text: Span, edits: &[Edit], deck: &Deck) -> bool {
    let mut inner = deck
        .includes()
        .iter()
        .filter(|include| text.contains(include.card))
        .filter_map(|include| include.text);
    edits.iter().any(|(span, _)| text.contains(*span)) || inner.any(|text| needs_edit(text, edits, deck))
}

/// An included file may close with `.end`, which would close the whole deck.
fn inlined(text: Span, edits: &[Edit], deck: &Deck) -> String {
    let is_end =
        |line: &str| line.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case(".end"));
    edited(text, edits, deck).lines().filter(|line| !is_end(line)).flat_map(|line| [line, "\n"]).collect()
}
