//! Gathers the DC equations of a netlist: its linear elements, and the law of each device.

use std::cell::RefCell;

use pddc_base::diagnostic::Result;
use pddc_circuit::QuantityId;
use pddc_circuit::netlist::FlatNetlist;
use pddc_circuit::netlist::device::Law;

use crate::assembler::{Assembler, Parts};
use crate::equations::Equations;
use crate::law::{self, Lack};
use crate::small_signal::SmallSignal;
use crate::stamp::Stamp;
use crate::tables::Tables;
use crate::{elements, floating};

/// Where some devices have no law, the equations show only what is connected to what.
pub struct Assembly {
    pub equations: Equations,
    /// Each with the index of its device.
    pub lacks: Vec<(usize, Lack)>,
}

/// `ignored` are model parameters that may go unread.
pub fn assemble(
    flat: &FlatNetlist,
    symbols: &[QuantityId],
    ignored: &[String],
    tables: &Tables,
) -> Result<Assembly> {
    let (circuit, ir) = (&flat.circuit, RefCell::default());
    let assembler = Assembler::new(flat, symbols, &ir);
    for (index, own) in
        circuit.nodes.iter().enumerate().skip(1).filter(|(_, own)| !own.name.contains('#'))
    {
        assembler.read(format!("v({})", own.name), "V", assembler.linear([Some(index - 1), None]));
    }
    elements::stamp(&assembler)?;
    let (mut devices, mut lacks) = (Vec::new(), Vec::new());
    for (index, device) in flat.devices.iter().enumerate() {
        let small = match (&device.law, tables.place(index)) {
            (Law::Modelled(modelled), Some(place)) => Ok(law::tabled::stamp(
                device,
                modelled,
                tables,
                place,
                &mut Stamp::new(&assembler, device),
            )),
            _ => law::stamp(&assembler, device, ignored)?,
        };
        let small = small.unwrap_or_else(|lack| {
            lacks.push((index, lack));
            floating::connect(&assembler, device);
            SmallSignal::new([], [])
        });
        devices.push(small.map(|real| real.value));
    }
    floating::tie(&assembler);

    let Parts { unknowns, controls, flows, readings, slack, tabled } = assembler.parts.into_inner();
    let (program, symbols) = (ir.into_inner().finish(Vec::new()), symbols.len());
    let equations = Equations {
        program,
        symbols,
        unknowns,
        controls,
        flows,
        devices,
        readings,
        slack,
        tabled,
        filled: tables.filled.clone(),
    };
    Ok(Assembly { equations, lacks })
}
