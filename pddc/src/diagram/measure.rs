//! The size of a diagram, and its dump.

use std::fmt::Write;

use super::value::Value;
use super::{Diagram, Goal, MetaVertex, Part, Product, Root, Term, Weight};
use crate::circuit::{Circuit, Kind, Response};
use crate::problem::Problem;

impl Diagram {
    /// The multiplying vertices, with every meta-vertex instance written out: in each join, the
    /// distinct products of two values of which neither is a constant.
    pub fn vertices(&self) -> usize {
        let describe = |terms: &[Term]| Value {
            unit: terms.iter().all(|term| term.weight == Weight::One),
            ..Value::ONE
        };
        let mut vertices = 0;
        self.visit_joins(describe, |sums, [left, right]| {
            let mut pairs: Vec<_> = sums.iter().flatten().map(|p| (p.left, p.right)).collect();
            pairs.retain(|&(l, r)| !left[l as usize].unit && !right[r as usize].unit);
            pairs.sort_unstable();
            pairs.dedup();
            vertices += pairs.len();
        });
        vertices
    }

    /// The real multiply-adds and additions that expand every value in powers of s.
    pub fn expansion_cost(&self, circuit: &Circuit) -> u64 {
        let describe = |terms: &[Term]| Value::of_terms(terms, circuit, Goal::Coefficients);
        let mut cost = 0;
        self.visit_joins(describe, |sums, [left, right]| {
            for sum in sums {
                let mut longest_addend = 0;
                for product in sum {
                    let (a, b) = (left[product.left as usize], right[product.right as usize]);
                    let operations = a.coefficients() * b.coefficients();
                    cost += operations;
                    if a.unit || b.unit {
                        longest_addend = longest_addend.max(operations);
                    }
                }
                cost -= longest_addend;
            }
        });
        cost
    }

    fn visit_joins(
        &self,
        describe: impl Fn(&[Term]) -> Value,
        mut visit: impl FnMut(&[Vec<Product>], [&[Value]; 2]),
    ) {
        let mut values: Vec<Vec<Value>> = Vec::new();
        for part in &self.parts {
            let own = match part {
                Part::Leaf(sums) => sums.iter().map(|terms| describe(terms)).collect(),
                Part::Join { left, right, sums } => {
                    let operands = [&values[*left][..], &values[*right][..]];
                    visit(sums, operands);
                    sums.iter().map(|sum| Value::of_sum(sum, operands)).collect()
                }
            };
            values.push(own);
        }
    }

    /// One line for each value, where `p3.1` is value 1 of part 3.
    pub fn dump(&self, problem: &Problem) -> String {
        let circuit = &problem.circuit;
        let mut text = String::new();
        for (index, part) in self.parts.iter().enumerate() {
            let values: Vec<String> = match part {
                Part::Leaf(sums) => sums.iter().map(|terms| leaf_value(terms, circuit)).collect(),
                Part::Join { left, right, sums } => {
                    let product = |p: &Product| {
                        (p.factor, format!("p{left}.{} p{right}.{}", p.left, p.right))
                    };
                    sums.iter().map(|sum| signed_sum(sum.iter().map(product))).collect()
                }
            };
            for (number, value) in values.iter().enumerate() {
                let _ = writeln!(text, "p{index}.{number} = {value}");
            }
        }
        for MetaVertex { instance, body, parts } in &self.meta_vertices {
            let path = &circuit.instances[*instance].path;
            let _ = writeln!(text, "{path} is body {body}: p{} to p{}", parts.start, parts.end - 1);
        }
        let root = |root: Root| match root.factor {
            0 => "0".to_owned(),
            factor => signed_sum([(factor, format!("p{}.{}", self.parts.len() - 1, root.value))]),
        };
        let _ = writeln!(text, "denominator = {}", root(self.denominator));
        for (&source, numerators) in problem.sources.iter().zip(&self.numerators) {
            for (output, &numerator) in problem.outputs.iter().zip(numerators) {
                let source = &circuit.elements[source].name;
                let _ =
                    writeln!(text, "numerator of {}/{source} = {}", output.name, root(numerator));
            }
        }
        text
    }
}

pub fn leaf_value(terms: &[Term], circuit: &Circuit) -> String {
    signed_sum(
        terms.iter().map(|t| (if t.negated { -1 } else { 1 }, weight_name(t.weight, circuit))),
    )
}

fn weight_name(weight: Weight, circuit: &Circuit) -> String {
    match weight {
        Weight::One => "1".to_owned(),
        Weight::Conductance(id) => format!("1/{}", circuit.elements[id].name),
        Weight::Direct(id) => {
            let element = &circuit.elements[id];
            match element.kind {
                Kind::Coupling { .. } => format!("s M({})", element.name),
                Kind::Vccs { response: Response::Delay { .. }, .. } => {
                    format!("delayed({})", element.name)
                }
                _ if super::value::is_reactive(&element.kind) => format!("s {}", element.name),
                _ => element.name.clone(),
            }
        }
    }
}

fn signed_sum(addends: impl IntoIterator<Item = (i32, String)>) -> String {
    let mut text = String::new();
    for (factor, addend) in addends {
        text += match (text.is_empty(), factor < 0) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        if factor.abs() != 1 {
            let _ = write!(text, "{} ", factor.abs());
        }
        text += &addend;
    }
    text
}
