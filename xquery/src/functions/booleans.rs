//! The functions on truth values.

use super::prelude::*;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:true() as xs:boolean", |_, _| Ok(true.into())).id(Id::True),
    Builtin::new("fn:false() as xs:boolean", |_, _| Ok(false.into())).id(Id::False),
    Builtin::fold("fn:boolean($arg as item()*) as xs:boolean", |cx, input, _| Ok(input.effective_boolean(cx)?.into()))
        .reads(&[Reads::NOTHING]).id(Id::Boolean).input_limit(2),
    Builtin::fold("fn:not($arg as item()*) as xs:boolean", |cx, input, _| Ok((!input.effective_boolean(cx)?).into()))
        .reads(&[Reads::NOTHING]).id(Id::Not).input_limit(2),
];
