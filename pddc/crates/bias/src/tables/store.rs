//! Tables as bytes, for the cache.

use pdd_runtime::rt::spline::Piece;

use super::quantity::Scale;
use super::spline::Spline;
use super::{Accuracy, Filled, Table};

/// Part of every key. It changes with the layout here, and with the way that tables are filled.
pub const VERSION: u32 = 3;

trait Stored: Sized {
    fn write(&self, bytes: &mut Vec<u8>);
    fn read(bytes: &mut &[u8]) -> Option<Self>;
}

macro_rules! numbers {
    ($($number:ty as $stored:ty),*) => {$(
        impl Stored for $number {
            fn write(&self, bytes: &mut Vec<u8>) {
                bytes.extend((*self as $stored).to_le_bytes());
            }

            fn read(bytes: &mut &[u8]) -> Option<Self> {
                let (own, rest) = bytes.split_first_chunk()?;
                *bytes = rest;
                Some(<$stored>::from_le_bytes(*own) as Self)
            }
        }
    )*};
}

macro_rules! records {
    ($($record:ident { $($field:ident),* })*) => {$(
        impl Stored for $record {
            fn write(&self, bytes: &mut Vec<u8>) {
                $(self.$field.write(bytes);)*
            }

            fn read(bytes: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: Stored::read(bytes)?),* })
            }
        }
    )*};
}

numbers!(f64 as f64, f32 as f32, i16 as i16, usize as u64);
records! {
    Piece { first, order, cubics }
    Spline { ends, pieces }
    Scale { quantity, unit }
    Table { voltages, geometry, scales, starts, by_voltage, by_geometry }
    Accuracy { designs, lost, worst, tolerance }
    Filled { tables, offsets, flicker_exponents, accuracy }
}

impl<T: Stored> Stored for Vec<T> {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.len().write(bytes);
        self.iter().for_each(|item| item.write(bytes));
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        (0..usize::read(bytes)?).map(|_| T::read(bytes)).collect()
    }
}

impl<T: Stored> Stored for [T; 4] {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.iter().for_each(|item| item.write(bytes));
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some([T::read(bytes)?, T::read(bytes)?, T::read(bytes)?, T::read(bytes)?])
    }
}

impl Filled {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.write(&mut bytes);
        bytes
    }

    pub(crate) fn from_bytes(mut bytes: &[u8]) -> Option<Self> {
        Self::read(&mut bytes).filter(|_| bytes.is_empty())
    }
}
