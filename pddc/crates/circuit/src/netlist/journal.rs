//! What a reading found on the disk, so that it can be repeated later, or on another machine.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::files::{self, Found};

/// Each question goes to the disk once, and has the same answer from then on.
#[derive(Debug, Default)]
pub struct Journal(Mutex<Entries>);

#[derive(Debug, Default)]
pub struct Entries {
    /// By the including file, and the name as that wrote it.
    pub searches: BTreeMap<[String; 2], Option<Found>>,
    /// By path.
    pub contents: BTreeMap<String, Vec<u8>>,
}

impl Journal {
    pub fn entries(&self) -> MutexGuard<'_, Entries> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// As [`files::find`].
    pub fn find(&self, including: &str, written: &str, folders: &[&Path]) -> Option<Found> {
        let mut entries = self.entries();
        let entry = entries.searches.entry([including, written].map(String::from));
        entry.or_insert_with(|| files::find(written, folders)).clone()
    }

    /// Has `look` see what [`files::read_bytes`] gives.
    pub fn read<T>(
        &self,
        path: &Path,
        limit: usize,
        look: impl FnOnce(&[u8]) -> T,
    ) -> io::Result<T> {
        let (contents, key) = (&mut self.entries().contents, path.display().to_string());
        if !contents.contains_key(&key) {
            contents.insert(key.clone(), files::read_bytes(path, limit)?);
        }
        Ok(look(&contents[&key]))
    }
}
