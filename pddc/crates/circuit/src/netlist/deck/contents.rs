//! What a loaded netlist holds: the top level and each subcircuit, with their definitions.

use pddc_base::diagnostic::{Diagnostic, FileId, Result, Span};
use pddc_base::index::index_type;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::name_key;
use crate::netlist::Dialect;
use crate::netlist::card::Card;
use crate::netlist::formula::Formula;
use crate::netlist::scanner::Scanner;

index_type!(BodyId => Body);

/// The top level of the netlist.
pub const MAIN: BodyId = BodyId(0);

#[derive(Debug)]
pub struct Deck {
    /// The netlist itself.
    pub file: FileId,
    pub title: String,
    pub bodies: Vec<Body>,
    /// Keys of the `.global` nodes.
    pub globals: FxHashSet<String>,
    /// HSPICE's other names for ground, where they can mean nothing else.
    pub grounds: Vec<&'static str>,
    /// Analysis, output and option cards.
    pub commands: Vec<Card>,
    /// The lines of `.control` blocks. They are never run, and only suggest defaults.
    pub script: Vec<Card>,
    /// Includes that were not found.
    pub missing: Vec<(String, Span)>,
    /// Of the files that show one, or that the netlist or the user gave theirs.
    pub dialects: FxHashMap<FileId, Dialect>,
}

/// The top level or a `.subckt`. Its maps go by [`crate::name_key`].
#[derive(Debug, Default)]
pub struct Body {
    pub name: String,
    pub span: Option<Span>,
    /// The body in which this one is defined.
    pub parent: Option<BodyId>,
    pub pins: Vec<String>,
    /// Elements and `.if` lines.
    pub cards: Vec<Card>,
    /// Its `.nodeset` and `.ic` lines.
    pub conditions: Vec<Card>,
    /// The names on its `K` cards.
    pub coupled: FxHashSet<String>,
    /// Whether an expression in it uses `m`, which is then no multiplier.
    pub uses_m: bool,
    /// Defaults from the `.subckt` line, then `.param` lines. The last of a name counts.
    pub params: Vec<Param>,
    pub functions: FxHashMap<String, Function>,
    pub models: FxHashMap<String, Card>,
    /// Where a model is defined again, in other words. The first definition counts.
    pub redefined: FxHashMap<String, Span>,
    /// The models whose names are a key, a dot and a number.
    pub bins: FxHashMap<String, Vec<String>>,
    pub subcircuits: FxHashMap<String, BodyId>,
    /// What is wrong with it, to be reported if it is used.
    pub fault: Option<Diagnostic>,
}

#[derive(Clone, Debug)]
pub struct Param {
    pub name: String,
    pub span: Span,
    pub value: Result<Formula>,
}

#[derive(Debug)]
pub struct Function {
    pub arguments: Vec<String>,
    pub value: Result<Formula>,
}

impl Body {
    pub(super) fn add_element(&mut self, card: Card) {
        if card.letter() == 'K' {
            let mut scanner = Scanner::after_name(&card);
            self.coupled.extend(std::iter::from_fn(|| Some(scanner.word()?.key())));
        }
        self.note_names(&card);
        self.cards.push(card);
    }

    pub(super) fn add_model(&mut self, key: String, card: Card) {
        if let Some(first) = self.models.get_mut(&key) {
            let letters = |card: &Card| {
                let is_kept = |c: &char| !c.is_whitespace() && !"(),".contains(*c);
                name_key(Scanner::after_name(card).rest())
                    .chars()
                    .filter(is_kept)
                    .collect::<String>()
            };
            // LTspice writes `.model NPN NPN` and its kin only so that the names exist.
            let is_empty = |card: &Card| letters(card) == key.repeat(2);
            if is_empty(first) {
                *first = card;
            } else if !is_empty(&card) && letters(first) != letters(&card) {
                self.redefined.entry(key).or_insert(card.whole());
            }
            return;
        }
        if let Some((stem, _)) = key.rsplit_once('.').filter(|(_, bin)| bin.parse::<u32>().is_ok())
        {
            self.bins.entry(stem.into()).or_default().push(key.clone());
        }
        self.models.insert(key, card);
    }

    pub(super) fn note_names(&mut self, card: &Card) {
        let Some(start) = card.text().bytes().position(|byte| matches!(byte, b'{' | b'\'' | b'='))
        else {
            return;
        };
        let text = &card.text()[start..];
        let is_word = |c: char| c.is_alphanumeric() || "_.".contains(c);
        self.uses_m |= text.match_indices(['m', 'M']).any(|(at, _)| {
            let after = &text[at + 1..];
            !text[..at].ends_with(is_word)
                && !after.starts_with(is_word)
                && !after.trim_start().starts_with('=')
        });
    }
}

impl Deck {
    pub(super) fn new(file: FileId) -> Self {
        Self {
            file,
            title: String::new(),
            bodies: vec![Body::default()],
            globals: FxHashSet::default(),
            grounds: Vec::new(),
            commands: Vec::new(),
            script: Vec::new(),
            missing: Vec::new(),
            dialects: FxHashMap::default(),
        }
    }

    /// `gnd!` is ground unless an element joins it to node 0, and `ground` if there is no node 0.
    pub(super) fn find_grounds(&mut self) {
        let has_end = |card: &Card, name: &str| {
            let mut scanner = Scanner::after_name(card);
            [scanner.word(), scanner.word()]
                .iter()
                .flatten()
                .any(|end| end.text.eq_ignore_ascii_case(name))
        };
        let is_grounded = |card: &Card| has_end(card, "0") || has_end(card, "gnd");
        let cards = || self.bodies.iter().flat_map(|body| &body.cards);
        let has_zero = cards().any(is_grounded);
        let is_joined = cards()
            .any(|card| card.text().contains('!') && has_end(card, "gnd!") && is_grounded(card));
        self.grounds.extend((!is_joined).then_some("gnd!"));
        self.grounds.extend((!has_zero).then_some("ground"));
    }

    /// The place of what no card holds.
    pub fn start(&self) -> Span {
        Span { file: self.file, start: 0, end: 0 }
    }

    /// A body and those around its definition, from the inside out.
    pub fn enclosing(&self, body: BodyId) -> impl Iterator<Item = BodyId> + Clone {
        std::iter::successors(Some(body), |&body| self.bodies[body].parent)
    }

    pub fn subcircuit(&self, from: BodyId, key: &str) -> Option<BodyId> {
        self.enclosing(from).find_map(|body| self.bodies[body].subcircuits.get(key).copied())
    }

    /// Points an error about a missing definition at the libraries that might have held it.
    pub fn blame_missing_files(&self, mut error: Diagnostic) -> Diagnostic {
        for (name, span) in self.missing.iter().take(4) {
            error = error.at(*span, format!("`{name}` was not found, and may define it"));
        }
        if self.missing.is_empty() {
            return error.help("define it, or `.include` the library that does");
        }
        error.help("put the library beside the netlist, or name its folder with `-I`")
    }
}

impl Body {
    /// Whether one of its own cards starts with one of these letters.
    pub fn has_card(&self, letters: &str) -> bool {
        self.cards.iter().any(|card| letters.contains(card.letter()))
    }
}
