//! Many short lists in one vector.

use std::ops::{Index, Range};

#[derive(Clone)]
pub struct Lists<T> {
    /// Where each list starts, and then where the last one ends.
    pub starts: Vec<usize>,
    pub items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// With no list yet.
    pub fn with_capacity(lists: usize, items: usize) -> Self {
        let mut starts = Vec::with_capacity(lists + 1);
        starts.push(0);
        Self { starts, items: Vec::with_capacity(items) }
    }

    /// Each item goes to the end of the list that it names.
    pub fn grouped(count: usize, items: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        // Each list's next place is kept one further on, so it ends as the start of the list after it.
        let mut starts = vec![0; count + 2];
        items.clone().for_each(|(list, _)| starts[list + 2] += 1);
        (1..=count).for_each(|list| starts[list + 1] += starts[list]);
        let mut sorted = vec![T::default(); starts[count + 1]];
        items.for_each(|(list, item)| {
            sorted[starts[list + 1]] = item;
            starts[list + 1] += 1;
        });
        starts.pop();
        Self { starts, items: sorted }
    }

    /// Makes a list of the items that were pushed since the last one.
    pub fn close(&mut self) {
        self.starts.push(self.items.len());
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Each item, after the index of its list.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, T)> + Clone {
        (0..self.count()).flat_map(|list| self[list].iter().map(move |&item| (list, item)))
    }

    /// Lists as long as these. `item` is called in order.
    pub fn map<U>(&self, item: impl FnMut(T) -> U) -> Lists<U> {
        Lists { starts: self.starts.clone(), items: self.items.iter().copied().map(item).collect() }
    }

    /// The places of one list's items.
    #[inline(always)]
    pub fn span(&self, list: usize) -> Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }
}

impl<T: Copy + Default> Index<usize> for Lists<T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, list: usize) -> &[T] {
        &self.items[self.span(list)]
    }
}
