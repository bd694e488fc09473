//! The cut through a circuit's quantities that stays variable at run time.

use pddc_base::diagnostic::{Diagnostic, Level, Report, Result, Span, closest, list};

use super::{Problem, Symbol, fields};
use crate::{Circuit, Expr, ExprId, Noise, Quantity, QuantityId, Role, Settled, name_key};

/// Whether a name fits a pattern in which `*` is any text and `?` any character, in any case.
pub fn matches_glob(pattern: &str, name: &str) -> bool {
    let [pattern, name] = [pattern, name].map(|text| name_key(text).chars().collect::<Vec<_>>());
    let (mut at, mut read, mut retry) = (0, 0, None);
    while read < name.len() {
        match (pattern.get(at), retry) {
            (Some('*'), _) => (at, retry) = (at + 1, Some((at + 1, read))),
            (Some(&c), _) if c == '?' || c == name[read] => (at, read) = (at + 1, read + 1),
            (_, Some((star, from))) => (at, read, retry) = (star, from + 1, Some((star, from + 1))),
            (_, None) => return false,
        }
    }
    pattern[at..].iter().all(|&c| c == '*')
}

/// By quantity: whether a result can depend on it. The definitions of the `cut` are not followed.
pub fn in_use(circuit: &Circuit, cut: &[bool]) -> Vec<bool> {
    let values = circuit.elements.iter().flat_map(|element| element.kind.expressions());
    let scale = |noise: &Noise| match *noise {
        Noise::Current { scale, .. } => scale,
        Noise::Thermal { warmth, .. } => warmth.or(circuit.warmth),
    };
    let biasing = circuit.biasing.iter().copied().filter(|_| circuit.follows);
    reached_from(circuit, values.chain(circuit.noise.iter().filter_map(scale)).chain(biasing), cut)
}

/// Those of the `symbols` that can move the operating point or a device's model.
pub fn biasing(circuit: &Circuit, symbols: &[QuantityId]) -> Vec<QuantityId> {
    reaching(circuit, circuit.biasing.iter().copied(), symbols)
}

/// Those of the `symbols` that some expressions depend on, other than through one of them.
pub fn reaching(
    circuit: &Circuit,
    roots: impl IntoIterator<Item = ExprId>,
    symbols: &[QuantityId],
) -> Vec<QuantityId> {
    let mut cut = vec![false; circuit.quantities.len()];
    symbols.iter().for_each(|symbol| cut[symbol.index()] = true);
    let used = reached_from(circuit, roots.into_iter(), &cut);
    symbols.iter().copied().filter(|symbol| used[symbol.index()]).collect()
}

fn reached_from(circuit: &Circuit, roots: impl Iterator<Item = ExprId>, cut: &[bool]) -> Vec<bool> {
    let mut reached = vec![false; circuit.exprs.len()];
    roots.for_each(|expr| reached[expr.index()] = true);
    let mut used = vec![false; cut.len()];
    for (index, &expr) in circuit.exprs.iter().enumerate().rev() {
        let mut definition = None;
        if let (true, Expr::Quantity(id)) = (reached[index], expr) {
            used[id.index()] = true;
            definition = circuit.quantities[id].definition.filter(|_| !cut[id.index()]);
        }
        if reached[index] {
            expr.operands().chain(definition).for_each(|operand| reached[operand.index()] = true);
        }
    }
    used
}

/// By quantity: whether its definition uses one of `marked`.
fn depends_on(circuit: &Circuit, marked: &[bool]) -> Vec<bool> {
    let mut tainted: Vec<bool> = Vec::with_capacity(circuit.exprs.len());
    let defined = |tainted: &[bool], quantity: &Quantity| {
        quantity.definition.is_some_and(|e| tainted[e.index()])
    };
    for &expr in &circuit.exprs {
        tainted.push(match expr {
            Expr::Quantity(id) => marked[id.index()] || defined(&tainted, &circuit.quantities[id]),
            _ => expr.operands().any(|operand| tainted[operand.index()]),
        });
    }
    circuit.quantities.iter().map(|quantity| defined(&tainted, quantity)).collect()
}

/// The values that were taken as numbers while reading, and that a result depends on.
pub fn settled_values(problem: &Problem) -> impl Iterator<Item = &Settled> {
    let is_sum = problem.inputs.iter().any(|input| input.drive.len() > 1);
    problem.circuit.settled.iter().filter(move |settled| is_sum || settled.source.is_none())
}

/// By quantity: where its value was taken as a number, if it was.
pub fn settled(problem: &Problem) -> Vec<Option<Span>> {
    let circuit = &problem.circuit;
    let mut reached = vec![None; circuit.exprs.len()];
    settled_values(problem).for_each(|settled| reached[settled.value.index()] = Some(settled.span));
    let mut places = vec![None; circuit.quantities.len()];
    for (index, &expr) in circuit.exprs.iter().enumerate().rev() {
        let Some(span) = reached[index] else { continue };
        let mut definition = None;
        if let Expr::Quantity(id) = expr {
            definition = circuit.quantities[id].definition;
            places[id.index()] = definition.map(|_| span);
        }
        expr.operands().chain(definition).for_each(|operand| reached[operand.index()] = Some(span));
    }
    places
}

/// By quantity: whether it is a symbol. This looks at the whole circuit, so that the fields of a
/// kernel do not change with its output.
pub fn choose(
    problem: &Problem,
    patterns: Option<&[String]>,
    report: &mut Report,
) -> Result<Vec<bool>> {
    let circuit = &problem.circuit;
    let quantities = &circuit.quantities;
    let mut cut: Vec<bool> =
        quantities.iter().map(|quantity| quantity.definition.is_none()).collect();
    if patterns.is_some_and(<[_]>::is_empty) && !cut.contains(&true) {
        return Ok(cut);
    }
    let (settled, in_values) = (settled(problem), in_use(circuit, &vec![false; quantities.len()]));
    let refusal = |index: usize| {
        let message = format!("`{}` cannot vary at run time", quantities[index].name);
        let error = Diagnostic::error(message).help("give it another value with `--set`");
        settled[index].map(|span| error.at(span, "this is decided once, at the nominal values"))
    };
    let mut may_vary = |index: usize| {
        if settled[index].is_some()
            && in_values[index]
            && let Some(error) = refusal(index)
        {
            report.remark(Diagnostic { level: Level::Note, ..error });
        }
        settled[index].is_none()
    };
    let mut named: Vec<usize> = Vec::new();
    match patterns {
        None => {
            for (index, quantity) in quantities.iter().enumerate() {
                let is_literal = quantity.definition.is_some_and(|expr| {
                    matches!(circuit.exprs[expr], Expr::Number(_)) || Some(expr) == circuit.celsius
                });
                cut[index] |= quantity.is_param && is_literal && may_vary(index);
            }
            if circuit.follows {
                // Of a wrapper's width and its transistor's, only the outer one.
                let is_stated =
                    |quantity: &Quantity| quantity.role == Role::Bias { is_stated: true };
                let stated: Vec<_> = quantities
                    .iter()
                    .zip(&cut)
                    .map(|(quantity, cut)| *cut || is_stated(quantity))
                    .collect();
                for (index, depends) in depends_on(circuit, &stated).into_iter().enumerate() {
                    cut[index] |= is_stated(&quantities[index]) && !depends && may_vary(index);
                }
            }
            let depends = depends_on(circuit, &cut);
            for (index, quantity) in quantities.iter().enumerate() {
                let is_wanted = quantity.role == Role::Value
                    || quantity.role == Role::SmallSignal && !circuit.follows;
                cut[index] |= is_wanted && !quantity.is_param && !depends[index];
            }
        }
        Some(patterns) => {
            for pattern in patterns.iter().map(|pattern| pattern.trim()) {
                let found = matching(circuit, pattern)?;
                let name = found.first().copied().filter(|_| !pattern.contains(['*', '?']));
                if let Some(error) = name.and_then(refusal) {
                    return Err(error);
                }
                found.iter().for_each(|&index| cut[index] |= may_vary(index));
                named.extend(name);
            }
        }
    }
    let used = in_use(circuit, &cut);
    let mut chosen: Vec<_> = cut.iter().zip(&used).map(|(cut, used)| *cut && *used).collect();
    for index in named {
        if !std::mem::replace(&mut chosen[index], true) {
            let Quantity { name, span, .. } = &quantities[index];
            let warning = Diagnostic::warning(format!("the symbol `{name}` has no effect"));
            report.remark(
                warning.at(*span, "no element uses it, or each that does is a symbol itself"),
            );
        }
    }
    Ok(chosen)
}

/// A name means a parameter before an element, and a part with no value of its own means all in it.
pub fn matching(circuit: &Circuit, pattern: &str) -> Result<Vec<usize>> {
    let quantities = &circuit.quantities;
    let find = |pattern: &str, is_bias: bool| -> Vec<usize> {
        (0..quantities.len())
            .filter(|&index| matches!(quantities[index].role, Role::Bias { .. }) == is_bias)
            .filter(|&index| matches_glob(pattern, &quantities[index].name))
            .collect()
    };
    let mut found = find(pattern, false);
    let params: rustc_hash::FxHashSet<_> = found
        .iter()
        .filter(|&&index| quantities[index].is_param)
        .map(|&index| name_key(&quantities[index].name))
        .collect();
    found.retain(|&index| {
        quantities[index].is_param || !params.contains(&name_key(&quantities[index].name))
    });
    if found.is_empty() {
        found = find(&format!("{pattern}.*"), false);
    }
    if found.is_empty() {
        found = find(pattern, true);
    }
    if found.is_empty() {
        return Err(Diagnostic::error(format!("no parameter or element's value is named `{pattern}`"))
            .suggest(pattern, quantities.iter().map(|quantity| quantity.name.as_str()))
            .help("symbols are top-level `.param` names and element paths, such as `gain`, `R1` or `X1.*`"));
    }
    Ok(found)
}

/// Parameters come first, in the netlist's order. One with no value and no effect is left out.
pub fn finish(circuit: &Circuit, chosen: Vec<bool>, report: &mut Report) -> Vec<Symbol> {
    if !chosen.contains(&true) {
        return Vec::new();
    }
    let used = in_use(circuit, &chosen);
    let values = circuit.evaluate(&[]);
    let nominal = |id: QuantityId| {
        circuit.quantities[id].definition.map(|e| values[e.index()]).filter(|v| !v.is_nan())
    };
    let ids = (0..chosen.len()).filter(|&index| chosen[index]).map(QuantityId::new);
    let mut ids: Vec<_> = ids.filter(|&id| used[id.index()] || nominal(id).is_some()).collect();
    ids.sort_by_key(|&id| {
        let Quantity { is_param, span, .. } = circuit.quantities[id];
        (!is_param, is_param.then_some((span.file, span.start)))
    });
    warn_of_undefined(circuit, &ids, report);
    let names: Vec<_> = ids.iter().map(|&id| circuit.quantities[id].name.as_str()).collect();
    let symbol = |(&quantity, field)| Symbol { quantity, field, nominal: nominal(quantity) };
    ids.iter().zip(fields::assign(&names)).map(symbol).collect()
}

fn warn_of_undefined(circuit: &Circuit, symbols: &[QuantityId], report: &mut Report) {
    let symbols = symbols.iter().map(|&id| &circuit.quantities[id]);
    let undefined: Vec<_> = symbols.filter(|q| q.is_param && q.definition.is_none()).collect();
    let Some(first) = undefined.first() else { return };
    let defined = circuit.quantities.iter().filter(|q| q.is_param && q.definition.is_some());
    let names = list(undefined.iter().map(|quantity| &quantity.name));
    let mut remark = Diagnostic::note(format!("the netlist gives no value for {names}"))
        .at(first.span, "a symbol with no nominal value");
    for quantity in undefined.iter().take(8) {
        if let Some(meant) = closest(&quantity.name, defined.clone().map(|q| q.name.as_str())) {
            remark = remark.help(format!("is `{}` meant to be `{meant}`?", quantity.name));
        }
    }
    report.remark(remark);
}
