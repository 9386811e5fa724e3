//! `report.html`: one file that needs no network, with the verdict first.
//!
//! Every text of the user's passes through [`escaped`], or stands in JSON with its `<` escaped.

mod data;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::Picture;
use super::chart::Chart;
use super::digest::{self, Line};
use crate::results::{Results, TableKind, counted};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");
/// The browser itself then refuses to fetch anything.
const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
const MAX_DECK_BYTES: usize = 200_000;
const MAX_ROWS: usize = 200;

/// What goes on the page.
pub struct Page<'a> {
    pub results: &'a Results,
    /// The text of the main file.
    pub deck: &'a str,
    /// What the command has to say besides, such as the capacitors that it chose.
    pub remarks: &'a str,
    pub boards: &'a [Picture],
    pub charts: &'a [Chart],
    pub maps: &'a [Picture],
}

impl Page<'_> {
    pub fn html(&self) -> String {
        let results = self.results;
        let title = escaped(if results.title.is_empty() { "quietplane" } else { &results.title });
        let warnings = results.warnings();
        let sections = [
            section("board", "Board", &figures(self.boards)),
            section("plots", "Plots", &self.plots()),
            section("maps", "Maps", &(table(&digest::surfaces(results)) + &figures(self.maps))),
            section("measures", "Measures", &table(&digest::measures(results))),
            section("operating-point", "Operating point", &table(&self.operating_point())),
            section("warnings", "Warnings", &list(&warnings)),
            section("method", "How it was solved", &table(&digest::method(results))),
            section("deck", "Deck", &self.deck()),
        ];
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{}{}\
             <footer>Written by quietplane {}</footer>\n\
             <script type=\"application/json\" id=\"charts\">{}</script>\n<script>\n{SCRIPT}</script>\n</body>\n</html>\n",
            self.verdict(warnings.len()),
            sections.concat(),
            env!("CARGO_PKG_VERSION"),
            data::charts(self.charts).to_string().replace('<', "\\u003c"),
        )
    }

    fn verdict(&self, warnings: usize) -> String {
        let lines = digest::verdicts(self.results);
        let (class, headline) = match lines.is_empty() {
            _ if self.results.is_partial() => ("fail", "Partial: the transient stopped before its end"),
            true => ("plain", "Done: the deck sets no target"),
            false if self.results.meets_targets() => ("pass", "Pass: every target is met"),
            false => ("fail", "Fail: a target is missed"),
        };
        let link = if warnings == 0 {
            String::new()
        } else {
            format!("<p><a href=\"#warnings\">{}</a></p>", counted(warnings, "warning"))
        };
        let remarks = if self.remarks.is_empty() {
            String::new()
        } else {
            format!("<pre>{}</pre>", escaped(self.remarks))
        };
        format!(
            "<section id=\"verdict\" class=\"{class}\">\n<h2>{headline}</h2>\n{}{remarks}{link}</section>\n",
            table(&lines)
        )
    }

    fn plots(&self) -> String {
        let help = "<p class=\"help\">Drag across a plot to zoom, and double-click to see it all. \
                    Click a name to hide its curve.</p>\n<noscript>The plots need scripts; \
                    the same pictures are in this folder as PNG and SVG.</noscript>\n";
        if self.charts.is_empty() { String::new() } else { help.to_owned() }
    }

    fn operating_point(&self) -> Vec<Line> {
        let [run] = &self.results.runs[..] else { return Vec::new() };
        let columns =
            run.tables.iter().filter(|table| table.kind == TableKind::Op).flat_map(|table| &table.signals);
        columns
            .map(|column| (column.name.clone(), column.unit.format_to(column.values.at(0).re, 7)))
            .collect()
    }

    fn deck(&self) -> String {
        let shown = &self.deck[..self.deck.floor_char_boundary(MAX_DECK_BYTES)];
        let rest = self.deck[shown.len()..].lines().count();
        format!("<pre>{}</pre>\n{}", escaped(shown), omission(rest, "line"))
    }
}

/// Nothing, if there is nothing to put in it.
fn section(id: &str, heading: &str, body: &str) -> String {
    if body.is_empty() {
        String::new()
    } else {
        format!("<section id=\"{id}\">\n<h2>{heading}</h2>\n{body}</section>\n")
    }
}

fn table(lines: &[Line]) -> String {
    let row = |(subject, text): &Line| {
        format!("<tr><th>{}</th><td>{}</td></tr>\n", escaped(subject), escaped(text))
    };
    wrapped("table", lines.iter().map(row))
}

fn list(texts: &[String]) -> String {
    wrapped("ul", texts.iter().map(|text| format!("<li>{}</li>\n", escaped(text))))
}

fn wrapped(tag: &str, rows: impl ExactSizeIterator<Item = String>) -> String {
    let rest = omission(rows.len().saturating_sub(MAX_ROWS), "row");
    let body: String = rows.take(MAX_ROWS).collect();
    if body.is_empty() { body } else { format!("<{tag}>\n{body}</{tag}>\n{rest}") }
}

fn omission(count: usize, noun: &str) -> String {
    if count == 0 {
        String::new()
    } else {
        format!("<p class=\"help\">Not shown: {}.</p>\n", counted(count, &format!("further {noun}")))
    }
}

fn figures(pictures: &[Picture]) -> String {
    let figure = |Picture { caption, file }: &Picture| {
        let kind = if file.name.ends_with(".gif") { "gif" } else { "png" };
        let (caption, bytes) = (escaped(caption), BASE64_STANDARD.encode(&file.bytes));
        format!(
            "<figure><img alt=\"{caption}\" src=\"data:image/{kind};base64,{bytes}\"><figcaption>{caption}</figcaption></figure>\n"
        )
    };
    pictures.iter().map(figure).collect()
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
