//! The words of a table, with what they mean.

use pdd_runtime::rt::paired::{COMPLEX_DIV, REAL_PART, TIMES_J};
use pdd_runtime::rt::table::{self, FIELD_BITS, ONE_SLOT, ZERO_SLOT};
use pddc_ir::schedule::{Arena, Encoded};

use crate::straight::Inputs;

/// Nobody reads a longer table line by line, and its comments would double the file.
const LONGEST_EXPLAINED: usize = 10_000;

/// One line of a table.
pub struct Line {
    /// Literals, or arrays of them.
    pub words: Vec<String>,
    pub comment: Option<String>,
}

pub fn of_routine(encoded: &Encoded, inputs: Inputs) -> Vec<Line> {
    let word = |word: &u64| format!("{word:#017x}");
    if encoded.code.len() > LONGEST_EXPLAINED {
        let line = |words: &[u64]| Line { words: words.iter().map(word).collect(), comment: None };
        return encoded.code.chunks(5).map(line).collect();
    }
    let line =
        |code| Line { words: vec![word(code)], comment: Some(meaning(*code, encoded, inputs)) };
    encoded.code.iter().map(line).collect()
}

fn meaning(word: u64, encoded: &Encoded, inputs: Inputs) -> String {
    let (slots, index) = table::decode(word, 1 << FIELD_BITS);
    let [d, a, b, c] = slots.map(|slot| match slot {
        ZERO_SLOT => "0".into(),
        ONE_SLOT => "1".into(),
        _ => format!("s{slot}"),
    });
    let product = if slots[2] == ONE_SLOT { a.clone() } else { format!("{a} * {b}") };
    let value = match word & 15 {
        table::MUL_ADD if slots[3] == ZERO_SLOT => product,
        table::MUL_ADD => format!("{c} + {product}"),
        table::NEG_MUL_ADD => format!("{c} - {product}"),
        table::INPUT => match inputs {
            Inputs::Symbols(symbols) => {
                symbols.get(index).map_or("tiny", |symbol| &symbol.field).into()
            }
            Inputs::Prepared => format!("k[{index}]"),
            Inputs::Slots => format!("m[{index}]"),
        },
        table::CONSTANT => format!("{:?}", encoded.constants[index]),
        table::HZ => "hz".into(),
        table::OUTPUT => return format!("result {index} = {a}"),
        table::DIV | COMPLEX_DIV => format!("{a} / {b}"),
        table::CONDUCTANCE => format!("1 / {a}"),
        table::PEAK => format!("peak({a}, {b})"),
        table::UNSCALE => format!("unscale({a})"),
        table::REQUIRE => format!("{a} if {b} <= {c}"),
        table::SELECT => format!("{b} if {a}, else {c}"),
        TIMES_J => format!("j * {a}"),
        REAL_PART => format!("re({a})"),
        _ => format!("{}({a}, {c})", encoded.functions[index >> FIELD_BITS].runtime().0),
    };
    format!("{d} = {value}")
}

/// A destination is in decimal, and each of its terms in hexadecimal.
pub fn of_convolution(arena: &Arena) -> Vec<Line> {
    const WORDS: usize = 8;
    let (mut lines, mut code) = (Vec::new(), &arena.code[..]);
    while let [terms, count, rest @ ..] = code {
        let comment = match terms {
            0 => format!("Groups to clear: {count}"),
            _ => format!("Groups that are sums of {terms}: {count}"),
        };
        lines.push(Line {
            words: vec![terms.to_string(), count.to_string()],
            comment: Some(comment),
        });
        let length = 1 + *terms as usize;
        let run;
        (run, code) = rest.split_at(length * *count as usize);
        let word = |(at, word): (usize, &u32)| match at % length {
            0 => word.to_string(),
            _ => format!("{:#x}_{:04x}", word >> 16, word & 0xffff),
        };
        for whole in run.chunks(length * (WORDS / length).max(1)) {
            let words: Vec<_> = whole.iter().enumerate().map(word).collect();
            lines.extend(
                words.chunks(WORDS).map(|words| Line { words: words.into(), comment: None }),
            );
        }
    }
    lines
}

/// Several rows on each line.
pub fn of_rows<const N: usize>(rows: &[[u16; N]]) -> Vec<Line> {
    let line = |rows: &[_]| Line {
        words: rows.iter().map(|row| format!("{row:?}")).collect(),
        comment: None,
    };
    rows.chunks(18 / N).map(line).collect()
}
