//! How the names in a netlist are compared and looked up.

use std::borrow::Cow;
use std::hash::Hasher;

use hashbrown::HashTable;
use pddc_base::lists::Lists;
use rustc_hash::FxHasher;

/// The form in which names are compared: without letter case, or the `§` that LTspice inserts.
pub fn name_key(name: &str) -> String {
    if name.is_ascii() {
        return name.to_ascii_lowercase();
    }
    name.chars().filter(|&c| c != '§').flat_map(char::to_lowercase).collect()
}

/// The keys that a typed name may stand for: itself, with LTspice's `:` as a dot, as KiCad's
/// `/name`, and without the letter that ngspice puts before an element's path.
pub fn spellings(name: &str) -> [String; 4] {
    let key = name_key(name.trim().trim_matches('"'));
    let bare = key.get(1..).and_then(|rest| rest.strip_prefix('.')).unwrap_or(&key).into();
    [key.clone(), key.replace(':', "."), format!("/{key}"), bare]
}

/// A map in which names with one [`name_key`] are the same. They share one buffer, since a large
/// netlist has a name for every line.
pub struct NameMap<V> {
    names: Lists<u8>,
    values: Vec<V>,
    /// Of indices into both, so that the part that is read at random stays in the cache.
    table: HashTable<u32>,
}

impl<V: Copy> NameMap<V> {
    pub fn with_capacity(names: usize) -> Self {
        let (values, table) = (Vec::with_capacity(names), HashTable::with_capacity(names));
        Self { names: Lists::with_capacity(names, 8 * names), values, table }
    }

    pub fn get(&self, name: &str) -> Option<V> {
        let name = comparable(name);
        self.find(name.as_bytes()).map(|index| self.values[index])
    }

    pub fn contains(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// The name's value, which `new` gives if it has none yet.
    pub fn entry(&mut self, name: &str, new: impl FnOnce() -> V) -> &mut V {
        let name = comparable(name);
        let index = self.find(name.as_bytes()).unwrap_or_else(|| {
            let Self { names, values, table } = self;
            names.items.extend(name.as_bytes());
            names.close();
            let hash_of = |&index: &u32| hash(&names[index as usize]);
            table.insert_unique(hash(name.as_bytes()), values.len() as u32, hash_of);
            values.push(new());
            values.len() - 1
        });
        &mut self.values[index]
    }

    fn find(&self, name: &[u8]) -> Option<usize> {
        let is_same = |&index: &u32| self.names[index as usize].eq_ignore_ascii_case(name);
        self.table.find(hash(name), is_same).map(|&index| index as usize)
    }
}

/// The key, but for the case of its ASCII letters.
fn comparable(name: &str) -> Cow<'_, str> {
    if name.is_ascii() { name.into() } else { name_key(name).into() }
}

/// It ignores the bit that is an ASCII letter's case.
fn hash(name: &[u8]) -> u64 {
    let mut hasher = FxHasher::default();
    for bytes in name.chunks(8) {
        hasher.write_u64(bytes.iter().fold(0, |word, &byte| word * 251 + u64::from(byte | 0x20)));
    }
    hasher.finish()
}

#[cfg(test)]
#[test]
fn names_are_the_same_exactly_if_their_keys_are() {
    let names = [
        "R1",
        "r1",
        "R§1",
        "R10",
        "Ärger",
        "äRGER",
        "\u{212a}1",
        "k1",
        "a@",
        "a`",
        "",
        "X1.Long_name",
    ];
    let mut map = NameMap::with_capacity(0);
    for (index, name) in names.into_iter().enumerate() {
        let first = names.iter().position(|other| name_key(other) == name_key(name));
        assert_eq!(map.get(name), first.filter(|&first| first < index), "{name}");
        assert_eq!(Some(*map.entry(name, || index)), first, "{name}");
    }
    assert_eq!(map.get("x1.LONG_NAME"), Some(11));
}
