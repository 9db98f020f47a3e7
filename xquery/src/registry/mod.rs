//! How built-in functions are declared and found.

mod args;
mod declaration;
mod lookup;
mod properties;

pub use args::Args;
pub use declaration::Builtin;
pub(crate) use declaration::{ContextDefault, Implementation};
pub use lookup::BuiltinRef;
pub(crate) use lookup::{Intrinsic, declared_arities};
pub use properties::{Effect, FocusUse, Reads};
