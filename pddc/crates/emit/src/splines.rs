//! Writes the tables of devices, and what a stage reads from them.

use pdd_runtime::rt::lookup::Part;
use pdd_runtime::rt::spline::Piece;
use pddc_bias::tables::{Spline, Table};
use pddc_ir::Float;
use pddc_kernel::follow::Lookup;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::listing::Line;
use crate::routine::Routines;
use crate::tokens::{self, docs, index};

impl Routines {
    /// A statement that makes the lookups.
    pub fn lookups(
        &mut self,
        name: &str,
        lookups: &[Lookup],
        last_step: Option<usize>,
    ) -> TokenStream {
        let lookup = |own: &Lookup| {
            let (table, [from, to]) =
                (format_ident!("DEVICE_{}", own.table), own.quantities.map(index));
            let [coordinates, slopes, first, stride] =
                [own.coordinates, own.slopes, own.first, own.stride].map(index);
            let (part, kept) = match own.part {
                Part::Geometry(kept) => (quote!(Geometry), Some(index(kept))),
                Part::Voltages(kept) => (quote!(Voltages), Some(index(kept))),
                Part::Both => (quote!(Both), None),
            };
            let kept = kept.into_iter();
            quote!(rt::lookup::Lookup {
                splines: &#table, part: rt::lookup::Part::#part #((#kept))*, coordinates: #coordinates,
                quantities: [#from, #to], slopes: #slopes, first: #first, stride: #stride
            })
        };
        let (name, count, lookups) =
            (tokens::ident(&name.to_uppercase()), index(lookups.len()), lookups.iter().map(lookup));
        self.tables.extend(quote! {
            /// What one stage of Newton's method reads of each device.
            static #name: [rt::lookup::Lookup<'static>; #count] = [#(#lookups),*];
        });
        let last_step = last_step.map(index).map_or(quote!(None), |slot| quote!(Some(#slot)));
        quote!(rt::lookup::look_up::<Self::Cpu>(&#name, memory, L::WIDTH, #last_step);)
    }

    pub fn splines(&mut self, tables: &[Table]) {
        for (number, table) in tables.iter().enumerate() {
            let (name, length) = (format_ident!("DEVICE_{number}"), table.channels());
            let [voltages, geometry] = [&table.voltages, &table.geometry]
                .map(|all| all.iter().map(|spline| self.axis(spline)).collect::<Vec<_>>());
            let by_voltage = self.rows(&table.by_voltage, length, i16::to_string);
            let by_geometry = self.rows(&table.by_geometry, length, |number| format!("{number:e}"));
            let (starts, names) = (
                table.starts.iter().copied().map(index),
                table.scales.iter().map(|scale| scale.name()),
            );
            let docs = docs(&format!(
                "What ngspice measured of one kind of device, as `rt::spline` lays it out. The quantities are:\n{}.",
                names.collect::<Vec<_>>().join(", ")
            ));
            self.tables.extend(quote! {
                #docs
                static #name: rt::spline::Splines<'static> = rt::spline::Splines {
                    voltages: &[#(#voltages),*],
                    geometry: &[#(#geometry),*],
                    starts: &[#(#starts),*],
                    by_voltage: &[#by_voltage],
                    by_geometry: &[#by_geometry],
                };
            });
        }
    }

    fn axis(&mut self, Spline { ends, pieces }: &Spline) -> TokenStream {
        let piece = |Piece { first, order, cubics }: &Piece| {
            format!("rt::spline::Piece {{ first: {first}, order: {order}, cubics: {cubics:?} }}")
        };
        let (ends, pieces) =
            (ends.iter().map(|&end| tokens::real(Float::F64, end)), self.rows(pieces, 1, piece));
        quote!(rt::spline::Axis { ends: &[#(#ends),*], pieces: &[#pieces] })
    }

    /// A line for each row. Only a file has tables, since a macro cannot have them filled.
    fn rows<T>(
        &mut self,
        numbers: &[T],
        length: usize,
        text: impl Fn(&T) -> String,
    ) -> TokenStream {
        let line = |row: &[T]| Line {
            words: vec![row.iter().map(&text).collect::<Vec<_>>().join(",")],
            comment: None,
        };
        self.words(numbers.chunks(length).map(line).collect())
    }
}
