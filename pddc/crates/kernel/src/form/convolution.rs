//! The expansion in powers of s as sums of shifted polynomials, which lanes can run along.
//!
//! It computes what [`super::polynomials::expand`] does. The small parts near the leaves stay
//! ordinary values of a program, where constants fold.

use pdd_runtime::rt::math::power_of_two;
use pddc_circuit::Term;
use pddc_diagram::Diagram;
use pddc_ir::Value;
use pddc_ir::polynomial::{Convolution, Node, Place, Shifted};
use rustc_hash::FxHashMap;

use super::Lowering;
use super::fold::{Ring, fold};
use super::polynomials::{AtRunTime, Polynomial};
use super::scaling::Expansion;

/// A part stays in the program if it takes no more multiply-adds than this.
const SMALL_PART: usize = 48;
/// The most multiply-adds for all such parts. With designs in the lanes, the loop is as quick.
const SMALL_PARTS: usize = 1200;

/// `group` is the number of reals that are computed together. It is 1 if the lanes have designs.
pub fn convolve(
    lowering: Lowering,
    diagram: &Diagram,
    scales: &Expansion,
    group: usize,
) -> Convolution {
    let mut lowering = lowering;
    let mut ring = Convolver {
        scalars: AtRunTime { lowering: &mut lowering, scales },
        group,
        nodes: vec![Node::default()],
        leaves: vec![Value::ZERO; group],
        weights: FxHashMap::default(),
        sources: FxHashMap::default(),
        copies: FxHashMap::default(),
        allowance: if group == 1 { 0 } else { SMALL_PARTS },
        level: 0,
    };
    let roots = fold(diagram, &mut ring);
    ring.level += 2;
    let mut places = |root: &Item| {
        let root = if let Item::Pending(products) = root {
            ring.node(products, 1.0)
        } else {
            root.clone()
        };
        let Stored { first, low, present } = ring.stored(&root);
        let place = |(index, &is_present): (usize, &bool)| {
            is_present.then_some(Place { offset: first.offset + index, ..first })
        };
        std::iter::repeat_n(None, low).chain(present.iter().enumerate().map(place)).collect()
    };
    let roots = roots.iter().map(&mut places).collect();
    let Convolver { nodes, mut leaves, .. } = ring;
    leaves.extend(vec![Value::ZERO; group]);
    Convolution { leaves: lowering.ir.finish(leaves), nodes, roots }
}

#[derive(Clone)]
enum Item {
    Scalars(Polynomial),
    Stored(Stored),
    /// The products of a sum that is not yet made.
    Pending(Vec<(i32, Item, Item)>),
}

/// A polynomial in the arena, from the power `low` up.
#[derive(Clone)]
struct Stored {
    first: Place,
    low: usize,
    present: Vec<bool>,
}

impl Item {
    /// The powers whose coefficients are not known to be zero.
    fn powers(&self) -> Vec<usize> {
        match self {
            Self::Scalars(values) => {
                (0..values.len()).filter(|&power| values[power] != Value::ZERO).collect()
            }
            Self::Stored(Stored { low, present, .. }) => {
                (0..present.len()).filter(|&at| present[at]).map(|at| low + at).collect()
            }
            Self::Pending(_) => unreachable!("a part's sums are made before they are used"),
        }
    }
}

struct Convolver<'a, 'p> {
    scalars: AtRunTime<'a, 'p>,
    group: usize,
    nodes: Vec<Node>,
    leaves: Vec<Value>,
    weights: FxHashMap<Value, Place>,
    sources: FxHashMap<Polynomial, Stored>,
    /// Multiples of stored polynomials, by the bits of the factor.
    copies: FxHashMap<(Place, u64), Place>,
    allowance: usize,
    level: usize,
}

impl Convolver<'_, '_> {
    fn weight(&mut self, value: Value) -> Place {
        *self.weights.entry(value).or_insert_with(|| {
            self.leaves.push(value);
            Place { node: 0, offset: self.leaves.len() - 1 }
        })
    }

    fn stored(&mut self, item: &Item) -> Stored {
        let values = match item {
            Item::Stored(stored) => return stored.clone(),
            Item::Scalars(values) => values,
            Item::Pending(_) => unreachable!("a part's sums are made before they are used"),
        };
        let place = || {
            let powers = item.powers();
            let (low, end) =
                (powers.first().map_or(0, |&low| low), powers.last().map_or(0, |high| high + 1));
            let zeros = self.leaves.iter().rev().take_while(|&&value| value == Value::ZERO).count();
            self.leaves.extend(vec![Value::ZERO; (self.group - 1).saturating_sub(zeros)]);
            let first = Place { node: 0, offset: self.leaves.len() };
            self.leaves.extend(&values[low..end]);
            self.leaves.extend(vec![Value::ZERO; self.group - 1]);
            Stored {
                first,
                low,
                present: values[low..end].iter().map(|&value| value != Value::ZERO).collect(),
            }
        };
        self.sources.entry(values.clone()).or_insert_with(place).clone()
    }

    /// The place and the power of each coefficient of `factor` · `item`.
    fn coefficients(&mut self, item: &Item, factor: f64) -> Vec<(Place, usize)> {
        let powers = item.powers().into_iter();
        if let Item::Scalars(values) = item {
            let mut weight = |power: usize| {
                let scaled = self.scalars.lowering.ir.scale(values[power], factor);
                (self.weight(scaled), power)
            };
            return powers.map(&mut weight).collect();
        }
        let Stored { mut first, low, present } = self.stored(item);
        if factor != 1.0 {
            let weight = self.scalars.lowering.ir.number(factor);
            let (weight, length) = (self.weight(weight), present.len());
            first = *self.copies.entry((first, factor.to_bits())).or_insert_with(|| {
                let terms =
                    vec![Shifted { weight, taps: 1, factor: 1.0, source: first, length, shift: 0 }];
                self.nodes.push(Node { length, terms, level: self.level - 1 });
                Place { node: self.nodes.len() - 1, offset: 0 }
            });
        }
        powers.map(|power| (Place { offset: first.offset + power - low, ..first }, power)).collect()
    }

    /// `scale` times a sum of products.
    fn node(&mut self, products: &[(i32, Item, Item)], scale: f64) -> Item {
        let is_unit =
            |item: &Item| matches!(item, Item::Scalars(values) if values == &[Value::ONE]);
        match products {
            [] => return Item::Scalars(Vec::new()),
            [(1, unit, other) | (1, other, unit)] if is_unit(unit) && scale == 1.0 => {
                return other.clone();
            }
            _ => {}
        }
        let (mut terms, mut powers) = (Vec::new(), Vec::new());
        for (factor, a, b) in products {
            // Of two that are equally long, scalars make the better weights: their multiples are free.
            let rank = |item: &Item| (item.powers().len(), matches!(item, Item::Stored(_)));
            let (short, long) = if rank(a) <= rank(b) { (a, b) } else { (b, a) };
            let Stored { first: source, low, present } = self.stored(long);
            let (factor, length) = (scale * f64::from(*factor), present.len());
            let term =
                |weight, shift| Shifted { weight, taps: 1, factor: 1.0, source, length, shift };
            if self.group == 1 {
                let taps = self.stored(short);
                terms.push(Shifted {
                    taps: taps.present.len(),
                    factor,
                    ..term(taps.first, taps.low + low)
                });
            } else {
                let weights = self.coefficients(short, factor).into_iter();
                terms.extend(weights.map(|(weight, power)| term(weight, power + low)));
            }
            for power in short.powers() {
                powers.extend(long.powers().iter().map(|other| power + other));
            }
        }
        let (low, high) = powers
            .iter()
            .fold((usize::MAX, 0), |(low, high), &power| (low.min(power), high.max(power)));
        terms.iter_mut().for_each(|term| term.shift -= low);
        let mut present = vec![false; high + 1 - low];
        powers.iter().for_each(|power| present[power - low] = true);
        self.nodes.push(Node { length: present.len(), terms, level: self.level });
        Item::Stored(Stored {
            first: Place { node: self.nodes.len() - 1, offset: 0 },
            low,
            present,
        })
    }

    /// The sums as values of the program, if all their operands are such and the work is small.
    fn small(&mut self, sums: &[Item]) -> Option<Vec<Polynomial>> {
        let mut work = 0;
        let mut plain = Vec::new();
        for (index, sum) in sums.iter().enumerate() {
            let Item::Pending(products) = sum else { return None };
            for product in products {
                let (factor, Item::Scalars(a), Item::Scalars(b)) = product else { return None };
                let is_fixed =
                    |value: &Value| self.scalars.lowering.ir.as_constant(*value).is_some();
                if !a.iter().chain(b).all(is_fixed) {
                    work += product.1.powers().len() * product.2.powers().len();
                }
                plain.push((index, *factor, a, b));
            }
        }
        self.allowance = self.allowance.checked_sub(work).filter(|_| work <= SMALL_PART)?;
        let mut values = vec![Polynomial::new(); sums.len()];
        plain.into_iter().for_each(|(index, factor, a, b)| {
            self.scalars.accumulate(&mut values[index], factor, a, b)
        });
        Some(values)
    }
}

impl Ring for Convolver<'_, '_> {
    type Item = Item;

    fn zero(&self) -> Item {
        Item::Pending(Vec::new())
    }

    fn sum(&mut self, terms: &[Term]) -> Item {
        Item::Scalars(self.scalars.sum(terms))
    }

    fn accumulate(&mut self, sum: &mut Item, factor: i32, a: &Item, b: &Item) {
        if let (Item::Pending(products), false) =
            (sum, a.powers().is_empty() || b.powers().is_empty())
        {
            products.push((factor, a.clone(), b.clone()));
        }
    }

    fn end(&mut self, part: usize, values: &mut [Item]) {
        let leaf = |item: &Item| {
            if let Item::Scalars(values) = item { Some(values.clone()) } else { None }
        };
        if let Some(mut scalars) =
            values.iter().map(leaf).collect::<Option<Vec<_>>>().or_else(|| self.small(values))
        {
            self.scalars.end(part, &mut scalars);
            values
                .iter_mut()
                .zip(scalars)
                .for_each(|(value, scalars)| *value = Item::Scalars(scalars));
            return;
        }
        // One level for the multiples that this part needs, and one for its sums.
        self.level += 2;
        let scale = power_of_two(self.scalars.scales.shifts[part]);
        for value in values {
            if let Item::Pending(products) = value {
                *value = self.node(products, scale);
            }
        }
    }
}
