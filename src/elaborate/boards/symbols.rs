//! Things that cards define by name, the faulty ones included.

use foldhash::HashMap;

use crate::elaborate::Scope;
use crate::netlist::{Diagnostic, Result, Span, Word, suggest};

/// Items in the order of their cards.
///
/// One that failed keeps its error. A card that names it fails with that same error, which is
/// shown once, so one slip on a board does not blame every card that touches it.
pub struct SymbolTable<T> {
    /// What an item is called, and how to define one.
    noun: &'static str,
    hint: &'static str,
    names: HashMap<String, (usize, Span)>,
    items: Vec<Result<T>>,
}

impl<T> SymbolTable<T> {
    pub fn new(noun: &'static str, hint: &'static str) -> Self {
        Self { noun, hint, names: HashMap::default(), items: Vec::new() }
    }

    /// Takes `item` under a new name, and passes its error on.
    pub fn add(&mut self, name: String, span: Span, item: Result<T>) -> Result<()> {
        if let Some(&(_, first)) = self.names.get(&name) {
            let error = Diagnostic::error(
                span,
                format!("there is already a {} called `{name}`", self.noun),
                "rename one",
            );
            return Err(error.related(first, "first defined here"));
        }
        self.names.insert(name, (self.items.len(), span));
        let outcome = item.as_ref().map(|_| ()).map_err(Clone::clone);
        self.items.push(item);
        outcome
    }

    /// The index of the sound item that `name` stands for here.
    pub fn find<'a>(&self, name: Word<'a>, scope: &Scope<'a>) -> Result<usize> {
        let Some(&(index, _)) = scope.find(name.text, |name| self.names.get(name)) else {
            let known = self.names.keys().map(String::as_str);
            let hint = suggest(name.text, known, self.hint);
            return Err(name.error(format!("there is no {} called `{name}`", self.noun), hint));
        };
        self.items[index].as_ref().map(|_| index).map_err(Clone::clone)
    }

    /// Turns each sound item into another, which may fail.
    pub fn map<U>(self, mut turn: impl FnMut(T) -> Result<U>) -> SymbolTable<U> {
        let items = self.items.into_iter().map(|item| item.and_then(&mut turn)).collect();
        SymbolTable { noun: self.noun, hint: self.hint, names: self.names, items }
    }

    pub fn into_sound(self) -> impl Iterator<Item = T> {
        self.items.into_iter().flatten()
    }
}

impl<T> std::ops::Index<usize> for SymbolTable<T> {
    type Output = T;

    fn index(&self, index: usize) -> &T {
        self.items[index].as_ref().expect("`find` gives sound items only")
    }
}

impl<T> std::ops::IndexMut<usize> for SymbolTable<T> {
    fn index_mut(&mut self, index: usize) -> &mut T {
        self.items[index].as_mut().expect("`find` gives sound items only")
    }
}
