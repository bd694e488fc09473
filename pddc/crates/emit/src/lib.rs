//! From kernels to Rust: a standalone file, or the items of a macro's module.
//!
//! A module uses only those that come after it here.
//!
//! | Modules | Write |
//! |---|---|
//! | `file`, `header`, `stack`, `embed` | The whole, its account, and the runtime that it calls |
//! | `transfer`, `extras`, `filter`, `c_abi`, `params`, `point`, `items` | The public items |
//! | `entries`, `bias`, `sweeps`, `driver`, `plain` | A public function, and the way from it to a kernel's routines |
//! | `kernel`, `batch`, `early`, `expansion`, `footprint` | A function for each of a kernel's routines |
//! | `splines` | The tables of devices |
//! | `routine`, `unit` | One routine, and the input |
//! | `listing`, `straight`, `expression` | A routine as a table, or as statements |
//! | `tokens`, `layout`, `outline` | Pieces of Rust |

mod batch;
mod bias;
mod c_abi;
mod driver;
mod early;
mod embed;
mod entries;
mod expansion;
mod expression;
mod extras;
mod file;
mod filter;
mod footprint;
mod header;
mod items;
mod kernel;
mod layout;
mod listing;
mod outline;
mod params;
mod plain;
mod point;
mod routine;
mod splines;
mod stack;
mod straight;
mod sweeps;
mod tokens;
mod transfer;
mod unit;

pub use c_abi::{C_BANNER, c_header};
pub use tokens::snake;
pub use unit::{Style, Unit};

use pddc_base::diagnostic::Result;
use proc_macro2::TokenStream;
use quote::quote;

use items::Items;
use unit::Home;

/// The text of a standalone file.
pub fn file(unit: &Unit) -> Result<String> {
    gather(unit, Home::File).map(file::lay_out)
}

/// The module that a macro expands to: its attributes, and its contents.
pub fn module(unit: &Unit) -> Result<(TokenStream, TokenStream)> {
    let items = gather(unit, Home::Macro)?;
    let account = header::lines(&items).join("\n").replace('`', "'");
    let (docs, allow) = (tokens::docs(&format!("```text\n{account}\n```")), tokens::allowances());
    let (code, tables) = (items.code(), &items.routines.tables);
    Ok((quote!(#docs #allow), quote!(use ::pdd_runtime::rt; #code #tables)))
}

fn gather(unit: &Unit, home: Home) -> Result<Items<'_>> {
    let mut items = Items::new(unit, home);
    items.params();
    items.operating_point()?;
    items.transfer()?;
    items.extras()?;
    if let Some(filter) = &unit.filter {
        items.filter_weights = Some(items.filter(filter)?);
    }
    items.c_abi();
    Ok(items)
}
