//! Numbers, names and choices as a user types them outside a netlist.

pub use pddc_base::diagnostic::one_of;

use crate::netlist::{likely_misreading, parse_number};

/// An error says what was expected.
pub type Parsed<T> = Result<T, String>;

pub fn number(text: &str) -> Parsed<f64> {
    // A netlist gets a warning for this, but here nothing depends on SPICE's reading.
    if let Some(("M", ..)) = likely_misreading(text.trim()) {
        let [mega, milli] = ["meg", "m"].map(|suffix| text.replacen('M', suffix, 1));
        return Err(format!("`M` is milli in SPICE; did you mean `{mega}`, or else `{milli}`?"));
    }
    let value = parse_number(text.trim()).filter(|value| value.is_finite());
    value.ok_or_else(|| format!("`{text}` is not a number such as `1.5`, `10k` or `1meg`"))
}

pub fn positive(text: &str) -> Parsed<f64> {
    Some(number(text)?).filter(|&number| number > 0.0).ok_or(format!("`{text}` is not above 0"))
}

/// A whole number from 1 to `most`, which may have a suffix.
pub fn count(text: &str, most: u64) -> Parsed<u64> {
    let number = number(text)?;
    let nearest = (number.round() as u64).clamp(1, most);
    if nearest as f64 != number {
        return Err(format!(
            "`{text}` is not a whole number from 1 to {most}; did you mean `{nearest}`?"
        ));
    }
    Ok(nearest)
}

pub fn band(text: &str) -> Parsed<[f64; 2]> {
    let (low, high) = text.split_once(',').ok_or("expected two frequencies, such as `1,10g`")?;
    Ok([number(low)?, number(high)?])
}

pub fn assignment(text: &str) -> Parsed<(String, f64)> {
    let (name, value) =
        text.split_once('=').ok_or("expected a name and a value, such as `R1=2k`")?;
    Ok((name.trim().into(), number(value)?))
}

/// The names in lists that are parted by commas. A lone `none` is no names.
pub fn names(lists: &[String]) -> Vec<String> {
    let all = lists
        .iter()
        .flat_map(|list| list.split(','))
        .map(str::trim)
        .filter(|name| !name.is_empty());
    let all: Vec<_> = all.map(String::from).collect();
    if matches!(&all[..], [only] if only.eq_ignore_ascii_case("none")) { Vec::new() } else { all }
}

/// A number, which may end in a unit but in nothing that would be silently dropped.
pub fn value(text: &str) -> Parsed<f64> {
    match text.contains([':', '%', '=']) || text.contains("..") {
        true => Err(format!("`{text}` is not a number such as `1.5`, `10k` or `1meg`")),
        false => number(text),
    }
}

/// `LOW..HIGH`, rising.
pub fn range(text: &str) -> Parsed<[f64; 2]> {
    if text.contains("...") {
        let [whole, part] = ["..", "..0."].map(|dots| text.replacen("...", dots, 1));
        return Err(format!("`{text}` has three dots; did you mean `{whole}`, or `{part}`?"));
    }
    let (low, high) =
        text.split_once("..").ok_or(format!("`{text}` is not a range such as `1k..10k`"))?;
    let ends = [value(low)?, value(high)?];
    if ends[0] > ends[1] {
        return Err(format!("the range `{text}` runs backwards; did you mean `{high}..{low}`?"));
    }
    Ok(ends)
}

pub fn named_range(text: &str) -> Parsed<(String, [f64; 2])> {
    let (name, ends) =
        text.split_once('=').ok_or("expected a name and a range, such as `w1=1u..50u`")?;
    Ok((name.trim().into(), range(ends)?))
}

/// Splits a list at its commas, but for those in brackets, as in `v(a,b)`.
pub fn outside_brackets(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    list.split(move |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth <= 0
    })
}
