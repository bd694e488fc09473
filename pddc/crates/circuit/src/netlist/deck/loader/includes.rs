//! `.include` and `.lib`: finds a file or a section of one, and reads its cards in place.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use pddc_base::diagnostic::{Diagnostic, FileId, Level, Result, SourceFile, Span};

use super::{Loader, Role};
use crate::netlist::card::{self, Card};
use crate::netlist::journal::Journal;
use crate::netlist::scanner::{Scanner, Word};
use crate::netlist::{files, limits};

pub fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

pub fn read_file(journal: &Journal, path: &Path, allowance: usize) -> Result<SourceFile> {
    let name = path.display().to_string();
    let file = journal.read(path, allowance, |bytes| decoded(&name, bytes, allowance));
    Ok(SourceFile { path: Some(path.into()), ..file.map_err(|error| unreadable(&name, error))?? })
}

pub fn read_standard_input(allowance: usize) -> Result<SourceFile> {
    const NAME: &str = "<stdin>";
    let bytes = files::read_stream(std::io::stdin(), allowance);
    decoded(NAME, &bytes.map_err(|error| unreadable(NAME, error))?, allowance)
}

fn unreadable(name: &str, error: std::io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot read `{name}`: {error}"))
}

fn decoded(name: &str, bytes: &[u8], allowance: usize) -> Result<SourceFile> {
    if bytes.len() > allowance {
        return Err(limits::exceeded("bytes in the netlist and its includes", limits::TEXT_BYTES));
    }
    let text = files::decode(bytes);
    if text.starts_with("Version 4") && text.contains("\nSHEET ") || text.starts_with("(kicad_") {
        return Err(Diagnostic::error(format!("`{name}` is a schematic, not a netlist"))
            .help("export it from the editor as a SPICE netlist"));
    }
    Ok(SourceFile { name: name.into(), path: None, text: text.into() })
}

impl Loader<'_> {
    pub(super) fn include(&mut self, keyword: &str, mut scanner: Scanner) -> Result<()> {
        let is_library = keyword.starts_with(".lib");
        let unquoted = scanner.rest().trim();
        let Some(mut name) = scanner.path() else {
            // PSpice's bare `.lib` names its own library.
            return if is_library { Ok(()) } else { Err(scanner.expected("a file name")) };
        };
        self.includes += 1;
        if self.includes > limits::INCLUDES {
            return Err(limits::exceeded("includes", limits::INCLUDES).at(name.span, ""));
        }
        let mut section = scanner.path().filter(|_| is_library);
        let including = self.report.files[name.span.file].path.clone();
        let folders: Vec<_> = including.as_deref().map(folder_of).into_iter().collect();
        let folders = [folders, self.folders.clone()].concat();
        let holder = &self.report.files[name.span.file].name;
        let mut found = self.journal.find(holder, name.text, &folders);
        // LTspice writes paths with blanks and no quotes.
        if found.is_none() && unquoted.starts_with(name.text) && unquoted != name.text {
            found = self.journal.find(holder, unquoted, &folders);
            if found.is_some() || unquoted[name.text.len()..].contains(['\\', '/', '.']) {
                (name.text, section) = (unquoted, None);
            }
        }
        let Some(found) = found else {
            let mut remark = Diagnostic::warning(format!("`{}` was not found", name.text))
                .at(name.span, "the netlist is read without it");
            if is_library {
                remark.level = Level::Note;
            } else {
                remark = remark.help("put it beside the netlist, or name its folder with `-I`");
            }
            self.report.remark(remark);
            self.deck.missing.push((name.text.into(), name.span));
            return Ok(());
        };
        if found.by_name_alone {
            let note = format!("this path does not exist, so `{}` is read", found.path.display());
            self.report.remark(Diagnostic::note(note).at(name.span, ""));
        }
        if let Some(own) = &mut section
            && let Some((_, new)) = self
                .section
                .take_if(|(old, _)| old.is_none_or(|old| old.eq_ignore_ascii_case(own.text)))
        {
            return self.enter(
                &found.path,
                name.span,
                Some(Word { text: new, ..*own }),
                Role::Include,
            );
        }
        let role = if is_library && section.is_none() { Role::Library } else { Role::Include };
        self.enter(&found.path, name.span, section, role)
    }

    fn enter(&mut self, path: &Path, span: Span, section: Option<Word>, role: Role) -> Result<()> {
        let place = (identity(path), section.map(|word| word.key()));
        if self.reading.contains(&place) {
            return Err(Diagnostic::error(format!("`{}` includes itself", path.display()))
                .at(span, "this closes the cycle")
                .help("remove this line"));
        }
        if self.reading.len() > limits::INCLUDE_DEPTH {
            return Err(limits::exceeded("nested includes", limits::INCLUDE_DEPTH).at(span, ""));
        }
        let allowance = limits::TEXT_BYTES.saturating_sub(self.bytes);
        let file = read_file(self.journal, path, allowance).map_err(|error| error.at(span, ""))?;
        self.bytes += file.text.len();
        let files = &mut self.report.files;
        let id = files.iter().position(|known| known.name == file.name).unwrap_or_else(|| {
            files.push(file);
            files.len() - 1
        });
        let mut cards = card::split(&files[id].text, 0, FileId::new(id));
        if let Some(section) = section {
            cards = section_of(cards, section)?;
        }
        self.reading.push(place);
        self.cards(cards, role)?;
        self.reading.pop();
        Ok(())
    }
}

/// By the index of the card that opens it, each section: a `.lib` with one argument does if `.endl` is next.
pub fn section_headers(cards: &[Card]) -> BTreeMap<usize, String> {
    let mut headers = BTreeMap::new();
    let mut candidate = None;
    for (index, card) in cards.iter().enumerate().filter(|(_, card)| card.letter() == '.') {
        let mut scanner = Scanner::after_name(card);
        match card.keyword().as_str() {
            ".lib" => {
                if let (Some(name), None) = (scanner.path(), scanner.path()) {
                    candidate = Some((index, name.key()));
                }
            }
            ".endl" => headers.extend(candidate.take()),
            _ => {}
        }
    }
    headers
}

fn section_of(cards: Vec<Card>, section: Word) -> Result<Vec<Card>> {
    let headers = section_headers(&cards);
    let key = section.key();
    let Some((start, _)) = headers.iter().find(|(_, header)| **header == key) else {
        return Err(Diagnostic::error(format!("the library has no section `{}`", section.text))
            .at(section.span, "")
            .suggest(section.text, headers.values().map(String::as_str)));
    };
    Ok(cards.into_iter().skip(start + 1).take_while(|card| card.keyword() != ".endl").collect())
}
