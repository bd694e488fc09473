//! Reads a netlist and its includes, and files each card where it belongs.

mod includes;

use std::path::{Path, PathBuf};

use pddc_base::diagnostic::{Diagnostic, FileId, Report, Result, SourceFile, Span};

use self::includes::{folder_of, identity, read_file, read_standard_input, section_headers};
use super::contents::{Body, BodyId, Deck, MAIN};
use super::definitions;
use super::recognise::recognise;
use crate::name_key;
use crate::netlist::card::{self, Card};
use crate::netlist::journal::Journal;
use crate::netlist::scanner::Scanner;
use crate::netlist::{Dialect, ReadOptions, Source, files, limits, parse_number};

/// Cards that later stages read.
const COMMANDS: &str = ".ac .print .plot .probe .graph .step .temp .option .options .opt .opts \
    .noise .sp .net";
/// Cards that cannot change a small-signal response.
const SKIPPED: &str = ".op .dc .tran .tf .pz .sens .disto .four .fft .pss .hb .lin \
    .meas .measure .save .width .wave .watch .mc .wcase .savebias .loadbias .autoconverge .stmlib \
    .stimulus .protect .unprotect .prot .unprot .csparam .text .vector .preprocess .endl .endc \
    .lstb .stb .fra .biaschk .distribution .libset .external .result .backanno";
/// Cards that would change it, in ways that are not read.
const REFUSED: &str = ".connect .malias .machine .del";

fn is_among(keyword: &str, list: &str) -> bool {
    list.split_whitespace().any(|listed| listed == keyword)
}

pub fn load(source: &Source, options: &ReadOptions, report: &mut Report) -> Result<Deck> {
    let journal = options.journal.clone().unwrap_or_default();
    let (file, folder) = match source {
        Source::File(path) => (read_file(&journal, path, limits::TEXT_BYTES)?, folder_of(path)),
        Source::StandardInput => (read_standard_input(limits::TEXT_BYTES)?, Path::new("")),
        Source::Inline { text, directory } => {
            let text = files::normalize(text).into();
            (SourceFile { name: "<netlist>".into(), path: None, text }, directory.as_path())
        }
    };
    let id = FileId::new(report.files.len());
    let mut deck = Deck::new(id);
    let mut start = 0;
    if !matches!(source, Source::Inline { .. }) {
        (deck.title, start) = title(&file.text, id, report);
    }
    let cards = card::split(&file.text, start, id);
    let mut loader = Loader {
        dialect: options.dialect.or_else(|| recognise(&deck.title, &cards)),
        deck,
        folders: [folder]
            .into_iter()
            .chain(options.include_dirs.iter().map(PathBuf::as_path))
            .collect(),
        reading: file.path.iter().map(|path| (identity(path), None)).collect(),
        open: vec![MAIN],
        conditions: 0,
        bytes: file.text.len(),
        includes: 0,
        journal: &journal,
        section: options
            .section
            .as_deref()
            .map(|text| text.split_once('=').map_or((None, text), |(old, new)| (Some(old), new))),
        report,
    };
    loader.report.files.push(file);
    loader.body().cards.reserve(cards.len());
    loader.cards(cards, Role::Netlist)?;
    if let [_, .., body] = loader.open[..] {
        let Body { name, span, .. } = &loader.deck.bodies[body];
        let error = Diagnostic::error(format!("subcircuit `{name}` never ends"));
        return Err(span
            .iter()
            .fold(error, |e, &span| e.at(span, ""))
            .help("close it with `.ends`"));
    }
    if let Some((old, new)) = loader.section {
        let line = format!(".lib FILE {}", old.unwrap_or("SECTION"));
        return Err(Diagnostic::error(format!(
            "the netlist has no line `{line}` at which to read the section `{new}`"
        )));
    }
    loader.deck.find_grounds();
    Ok(loader.deck)
}

/// The title, and where the cards start. SPICE takes the first line, whatever it holds.
fn title(text: &str, file: FileId, report: &mut Report) -> (String, usize) {
    let line = text.lines().next().unwrap_or("");
    let words: Vec<_> = line.split_whitespace().collect();
    if words.first().is_some_and(|word| word.starts_with('.')) {
        return (String::new(), 0);
    }
    let is_element = words.len() >= 4
        && words[0].starts_with(|c: char| "RCLVIEFGHK".contains(c.to_ascii_uppercase()))
        && words[3..].iter().all(|word| {
            let is_keyword = ["ac", "dc"].contains(&word.to_lowercase().as_str());
            is_keyword || word.starts_with('{') || parse_number(word).is_some()
        });
    if is_element {
        let warning = Diagnostic::warning("the first line is the title, not an element")
            .at(Span { file, start: 0, end: line.len() as u32 }, "left out of the circuit")
            .help("put a title line above it");
        report.remark(warning);
    }
    (line.trim_start_matches('*').trim().into(), line.len())
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Netlist,
    Include,
    /// A `.lib` file without sections gives definitions only.
    Library,
}

struct Loader<'a> {
    journal: &'a Journal,
    deck: Deck,
    /// That of the netlist. Without one, each included file has its own.
    dialect: Option<Dialect>,
    /// The netlist's folder, then those of `-I`.
    folders: Vec<&'a Path>,
    /// The files and sections being read, outermost first.
    reading: Vec<(PathBuf, Option<String>)>,
    /// The bodies being read, outermost first.
    open: Vec<BodyId>,
    /// The number of open `.if` blocks.
    conditions: usize,
    bytes: usize,
    includes: usize,
    /// The section that is yet to be replaced, if it is named, and its replacement.
    section: Option<(Option<&'a str>, &'a str)>,
    report: &'a mut Report,
}

impl Loader<'_> {
    fn body(&mut self) -> &mut Body {
        &mut self.deck.bodies[self.open[self.open.len() - 1]]
    }

    fn cards(&mut self, mut cards: Vec<Card>, role: Role) -> Result<()> {
        let own = || (role != Role::Netlist).then(|| recognise("", &cards)).flatten();
        if let (Some(dialect), Some(first)) = (self.dialect.or_else(own), cards.first()) {
            self.deck.dialects.insert(first.whole().file, dialect);
            cards.iter_mut().for_each(|card| card.dialect = dialect);
        }
        let headers = section_headers(&cards);
        let mut cards = cards.into_iter().zip(0..);
        while let Some((card, index)) = cards.next() {
            if card.letter() != '.' {
                if role != Role::Library || self.open.len() > 1 {
                    self.body().add_element(card);
                }
                continue;
            }
            let keyword = card.keyword();
            let mut block = |end: &str| -> Vec<Card> {
                let cards = cards.by_ref().map(|(card, _)| card);
                cards.take_while(|card| card.keyword() != end).collect()
            };
            match keyword.as_str() {
                ".lib" if headers.contains_key(&index) => drop(block(".endl")),
                ".aliases" => drop(block(".endaliases")),
                ".data" => drop(block(".enddata")),
                ".control" => self.deck.script.extend(block(".endc")),
                ".end" if self.names_open_subcircuit(&card) => drop(self.open.pop()),
                ".end" if role != Role::Netlist => {}
                ".end" | ".alter" => {
                    self.warn_of_rest(&card, cards.map(|(card, _)| card));
                    break;
                }
                _ => self.directive(&keyword, card)?,
            }
        }
        Ok(())
    }

    fn names_open_subcircuit(&mut self, card: &Card) -> bool {
        let name = Scanner::after_name(card).word();
        self.open.len() > 1 && name.is_some_and(|name| name.key() == name_key(&self.body().name))
    }

    fn warn_of_rest(&mut self, end: &Card, mut rest: impl Iterator<Item = Card>) {
        let matters = |card: &Card| {
            card.letter().is_alphabetic() || is_among(&card.keyword(), ".param .model .subckt")
        };
        if let Some(card) = rest.find(matters) {
            let warning =
                Diagnostic::warning(format!("lines after `{}` are not read", end.keyword()));
            self.report.remark(warning.at(card.whole(), "").at(end.whole(), "reading ends here"));
        }
    }

    fn directive(&mut self, keyword: &str, card: Card) -> Result<()> {
        // Files that were joined with no line end between them.
        if keyword.starts_with(".ends")
            && self.open.len() > 1
            && let lower = card.text().to_ascii_lowercase()
            && let code = lower.split('*').next().unwrap_or("")
            && let Some(at) = [".subckt ", ".model "].iter().find_map(|next| code.find(next))
        {
            self.open.pop();
            let next = card.tail(at);
            return self.directive(&next.keyword(), next);
        }
        let mut scanner = Scanner::after_name(&card);
        if self.conditions > 0 && is_among(keyword, ".param .params .func .model .subckt") {
            let error = Diagnostic::error(format!("`{keyword}` inside `.if` is not read"));
            let error =
                error.at(card.whole(), "").help("choose values with `test ? a : b` instead");
            self.body().fault.get_or_insert(error);
        }
        match keyword {
            ".title" => self.deck.title = scanner.rest().trim().into(),
            ".nodeset" | ".ic" => self.body().conditions.push(card),
            ".include" | ".inc" | ".incl" | ".lib" | ".library" => {
                self.include(keyword, scanner)?
            }
            ".subckt" | ".macro" => self.open_subcircuit(&card)?,
            ".ends" | ".eom" if self.open.len() > 1 => drop(self.open.pop()),
            ".ends" | ".eom" => self.skip(&card, "no subcircuit is open"),
            ".param" | ".params" | ".parameter" | ".parameters" | ".global_param" | ".func"
            | ".function" => {
                self.body().note_names(&card);
                if let Err(error) = definitions::define(self.body(), &card) {
                    self.body().fault.get_or_insert(error);
                }
            }
            ".model" => match scanner.word().map(|name| name.key()) {
                Some(key) => self.body().add_model(key, card),
                None => self.skip(&card, "the model has no name"),
            },
            ".global" => {
                self.deck.globals.extend(std::iter::from_fn(|| Some(scanner.word()?.key())));
            }
            ".if" | ".elseif" | ".else" | ".endif" => {
                self.conditions += usize::from(keyword == ".if");
                self.conditions = self.conditions.saturating_sub(usize::from(keyword == ".endif"));
                self.body().cards.push(card);
            }
            _ if is_among(keyword, COMMANDS) && self.open.len() == 1 => {
                self.deck.commands.push(card)
            }
            _ if is_among(keyword, COMMANDS) || is_among(keyword, SKIPPED) => {}
            _ if is_among(keyword, REFUSED) => {
                let error = Diagnostic::error(format!("`{keyword}` is not read"));
                let error = error.at(card.whole(), "").help("write the circuit without it");
                self.body().fault.get_or_insert(error);
            }
            _ => self.skip(&card, "unknown card"),
        }
        Ok(())
    }

    fn skip(&mut self, card: &Card, reason: &str) {
        let keyword = card.keyword();
        let known = [".param", ".model", ".subckt", ".include", ".global", ".print", ".options"];
        let warning =
            Diagnostic::warning(format!("`{keyword}` is skipped")).at(card.whole(), reason);
        self.report.remark(warning.suggest(&keyword, known.into_iter().filter(|k| *k != keyword)));
    }

    /// Of two subcircuits with one name the first counts, as in ngspice.
    fn open_subcircuit(&mut self, card: &Card) -> Result<()> {
        if self.open.len() > limits::SUBCIRCUIT_DEPTH {
            let error = limits::exceeded("nested subcircuits", limits::SUBCIRCUIT_DEPTH);
            return Err(error.at(card.whole(), "").help("close each `.subckt` with `.ends`"));
        }
        let body = Body { parent: self.open.last().copied(), ..definitions::subcircuit(card)? };
        let id = BodyId::new(self.deck.bodies.len());
        let first = *self.body().subcircuits.entry(name_key(&body.name)).or_insert(id);
        if first != id
            && let (Some(earlier), Some(later)) = (self.deck.bodies[first].span, body.span)
            && earlier.file == later.file
            && earlier != later
        {
            let warning =
                Diagnostic::warning(format!("subcircuit `{}` is defined twice", body.name));
            self.report.remark(warning.at(later, "skipped").at(earlier, "this one counts"));
        }
        self.deck.bodies.push(body);
        self.open.push(id);
        Ok(())
    }
}
