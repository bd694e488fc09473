//! SPICE numbers: a decimal, a scale suffix and a unit that is ignored.

/// Longer suffixes come before their prefixes. `âµ` is a micro sign that was encoded twice.
const SCALES: [(&str, i32); 15] = [
    ("meg", 6),
    ("mil", -7),
    ("t", 12),
    ("g", 9),
    ("k", 3),
    ("r", 0),
    ("%", -2),
    ("m", -3),
    ("u", -6),
    ("µ", -6),
    ("μ", -6),
    ("âµ", -6),
    ("n", -9),
    ("p", -12),
    ("f", -15),
];

/// A SPICE number such as `1k3` or `10uF`, as the nearest `f64` to its decimal value.
pub fn parse_number(text: &str) -> Option<f64> {
    if let Some(plain) = text.parse().ok().filter(|value: &f64| value.is_normal()) {
        return Some(plain);
    }
    let text = text.trim().to_lowercase();
    let (sign, unsigned) = match text.strip_prefix('-') {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(&text)),
    };
    let (mantissa, rest) = split_while(unsigned, |c| c.is_ascii_digit() || c == '.');
    let (exponent, rest) = rest.split_at(exponent_length(rest));
    let power: i32 = exponent.get(1..).map_or(Some(0), |digits| digits.parse().ok())?;

    // A bare `a` is amperes, so atto is read only before a unit.
    let atto = matches!(rest, "af" | "ah").then_some(("a", -18));
    let scale = SCALES.into_iter().find(|(suffix, _)| rest.starts_with(suffix)).or(atto);
    let (suffix, shift) = scale.unwrap_or(("", 0));
    let (fraction, unit) = split_while(&rest[suffix.len()..], |c| c.is_ascii_digit());
    if !unit.chars().all(|c| c.is_ascii_alphabetic() || "ω°/_".contains(c))
        || !mantissa.contains(|c: char| c.is_ascii_digit())
        || (!fraction.is_empty() && !exponent.is_empty())
    {
        return None;
    }
    let point = if fraction.is_empty() { "" } else { "." };
    let power = power.checked_add(shift)?;
    let decimal = [sign, mantissa, point, fraction, "e", &power.to_string()].concat();
    let mut value: f64 = decimal.parse().ok()?;
    if suffix == "mil" {
        value = format!("{:.14e}", value * 254.0).parse().ok()?;
    }
    value.is_finite().then_some(value)
}

/// As [`parse_number`], with further `suffixes`, each beside ours for the same scale.
pub fn parse_scaled(text: &str, suffixes: &[(&str, &str)]) -> Option<f64> {
    let (digits, suffix) = split_while(text, |c| c.is_ascii_digit() || c == '.');
    match suffixes.iter().find(|(theirs, _)| theirs.eq_ignore_ascii_case(suffix)) {
        Some((_, ours)) => parse_number(&format!("{digits}{ours}")),
        None => parse_number(text),
    }
}

/// The length of the unsigned number at the start of `text`, with its suffix and unit.
pub fn number_length(text: &str) -> usize {
    let (_, rest) = split_while(text, |c| c.is_ascii_digit() || c == '.');
    let rest = &rest[exponent_length(rest)..];
    let is_unit = |c: char| c.is_alphanumeric() || c == '.' || !(c.is_ascii() || c.is_whitespace());
    let (_, mut rest) = split_while(rest, is_unit);
    // A percent sign with no operand after it is no remainder.
    if let Some(after) = rest.strip_prefix('%')
        && !after.starts_with(|c: char| c.is_alphanumeric() || "({.".contains(c))
    {
        rest = after;
    }
    text.len() - rest.len()
}

/// A suffix that its writer may have meant otherwise, what it means, and what to write.
pub fn likely_misreading(text: &str) -> Option<(&'static str, &'static str, &'static str)> {
    let suffix = text.trim_start_matches(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    match suffix.trim_end_matches(|c: char| c.is_ascii_digit()) {
        _ if suffix.len() == text.len() => None,
        "M" | "MHz" | "Mhz" | "MHZ" | "Mohm" | "MOhm" | "MΩ" => Some((
            "M",
            "`M` is milli, and `1M` is not `1meg`",
            "write `meg` for mega, as in `1meg`, or `m` for milli",
        )),
        "x" | "X" => {
            Some(("x", "`x` is mega only in HSPICE", "write `meg` for mega, as in `1meg`"))
        }
        "a" | "A" => Some(("a", "`a` is atto only in some simulators", "write `1e-18`, or `1aF`")),
        "F" => Some(("F", "`F` is femto", "leave it out for farads, or write `f` for femto")),
        _ => None,
    }
}

fn split_while(text: &str, test: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !test(c)).unwrap_or(text.len()))
}

fn exponent_length(text: &str) -> usize {
    let Some(rest) = text.strip_prefix(['e', 'E', 'd', 'D']) else { return 0 };
    let unsigned = rest.strip_prefix(['+', '-']).unwrap_or(rest);
    match split_while(unsigned, |c| c.is_ascii_digit()) {
        ("", _) => 0,
        (_, after) => text.len() - after.len(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suffixes_shift_the_decimal_exactly() {
        #[rustfmt::skip]
        let cases = [
            ("1k3", 1300.0), ("4R7", 4.7), ("2Meg2", 2.2e6), ("10uF", 1e-5), ("4.7n", 4.7e-9),
            ("1M", 1e-3), ("1MEGohm", 1e6), ("10mil", 254e-6), ("1µ", 1e-6), ("1μF", 1e-6),
            ("1Âµ", 1e-6), ("-.5e-3k", -0.5), ("1D3", 1e3), ("2A", 2.0), ("3aF", 3e-18),
            ("1F", 1e-15), ("5%", 0.05), ("1.", 1.0), ("2kΩ", 2e3), ("10Hz", 10.0),
        ];
        for (text, value) in cases {
            assert_eq!(parse_number(text), Some(value), "{text}");
        }
    }

    #[test]
    fn doubtful_numbers_are_refused() {
        for text in
            ["", ".", "k", "1.2.3", "1.5k3", "1e999", "nan", "inf", "1\u{fffd}", "1,5", "--1"]
        {
            assert_eq!(parse_number(text), None, "{text}");
        }
    }
}
