//! The dialect that a file shows.

use crate::netlist::Dialect;
use crate::netlist::card::Card;
use crate::netlist::dialect::Rules;
use crate::netlist::scanner::Scanner;
use crate::netlist::shapes::MARK;

/// A card that a simulator writes counts before the title, and that before a field on a card.
pub fn recognise(title: &str, cards: &[Card]) -> Option<Dialect> {
    let directives = cards.iter().filter(|card| card.letter() == '.');
    // A saved netlist keeps the title of its original, and none of its meanings.
    if directives.clone().any(|card| card.text().contains(MARK)) {
        return None;
    }
    let (keywords, title): (Vec<_>, _) =
        (directives.map(Card::keyword).collect(), title.to_lowercase());
    let has_title = |mark: &&str| {
        let mut found = title.match_indices(mark);
        found.any(|(at, _)| {
            !title[at + mark.len()..].starts_with(char::is_alphanumeric) || mark.ends_with('"')
        })
    };
    let first = |test: &dyn Fn(&Rules) -> bool| {
        Dialect::ALL.into_iter().map(|entry| entry.1).find(|dialect| test(dialect.rules()))
    };
    first(&|rules| keywords.iter().any(|keyword| rules.cards.contains(&keyword.as_str())))
        .or_else(|| first(&|rules| rules.titles.iter().any(has_title)))
        .or_else(|| {
            first(&|rules| {
                !rules.fields.is_empty() && cards.iter().any(|card| has_field(card, rules))
            })
        })
}

/// Parameters, and the arguments of instances, may have any name.
fn has_field(card: &Card, rules: &Rules) -> bool {
    let is_directive = card.letter() == '.';
    // Most cards hold no word at all.
    let has_word = card
        .text()
        .as_bytes()
        .split(|byte| !byte.is_ascii_alphabetic())
        .any(|letters| letters.len() >= 3);
    if !has_word || card.letter() == 'X' || (is_directive && card.keyword() != ".model") {
        return false;
    }
    // The name and the first two nodes, or the model's name and type, are free too.
    let mut scanner = Scanner::new(card);
    (0..3).for_each(|_| _ = scanner.word());
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let is_field = |piece: &str| {
        let word = piece.trim_end_matches(|c| !is_word(c));
        let matches = |field: &&str| {
            field.eq_ignore_ascii_case(if field.ends_with('=') { piece } else { word })
        };
        word.len() >= 3 && rules.fields.iter().any(matches)
    };
    scanner.rest().split_inclusive(|c| !is_word(c)).any(is_field)
}
