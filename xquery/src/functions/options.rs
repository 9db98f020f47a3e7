//! Maps of options, read by the option parameter conventions.

use smol_str::SmolStr;

use super::prelude::*;
use crate::Occurrence;

/// The options of a call. Those that nobody asks for are ignored.
#[derive(Clone, Copy)]
pub(super) struct Options<'a>(Option<&'a Map>);

impl<'a> Options<'a> {
    /// The options in the argument at `index`, which may be absent.
    pub fn of(args: &Args<'a>, index: usize) -> Self {
        Self(args.map(index).ok())
    }

    pub fn has(self, name: &str) -> bool {
        self.0.is_some_and(|map| map.contains_key(&Atomic::string(name)))
    }

    /// The value of an option, converted to its type.
    pub fn get(self, name: &str, required: &SequenceType) -> Result<Option<Sequence>> {
        let value = self.0.and_then(|map| map.get(&Atomic::string(name)));
        let converted = value.map(|value| required.convert(value.clone())).transpose();
        converted.map_err(|error| error.about(format_args!("the option \"{name}\"")))
    }

    pub fn boolean(self, name: &str) -> Result<Option<bool>> {
        Ok(self.atomic(name, AtomicType::Boolean)?.and_then(|value| value.effective_boolean()))
    }

    pub fn string(self, name: &str) -> Result<Option<SmolStr>> {
        Ok(self.atomic(name, AtomicType::String)?.map(|value| value.to_text()))
    }

    fn atomic(self, name: &str, required: AtomicType) -> Result<Option<Atomic>> {
        let value = self.get(name, &SequenceType::atomic(required, Occurrence::One))?;
        value.map_or(Ok(None), Sequence::atomize_optional)
    }
}
