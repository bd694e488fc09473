pdd_macros::circuit! { mod misspelt, netlist = "V1 in 0 AC 1", outptu = "v(in)" }
pdd_macros::circuit! { mod empty }
pdd_macros::circuit! { mod both, netlist = "V1 in 0 AC 1", file = "a.cir" }
pdd_macros::circuit! { mod unknown_form, netlist = "V1 in 0 AC 1", form = "fast" }

fn main() {}
