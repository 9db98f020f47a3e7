//! The components of durations.

use xcleave_atomic::Duration;

use super::prelude::*;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:years-from-duration($arg as xs:duration?) as xs:integer?", |_, args| part(args, Duration::years)),
    Builtin::new("fn:months-from-duration($arg as xs:duration?) as xs:integer?", |_, args| part(args, Duration::months)),
    Builtin::new("fn:days-from-duration($arg as xs:duration?) as xs:integer?", |_, args| part(args, Duration::days)),
    Builtin::new("fn:hours-from-duration($arg as xs:duration?) as xs:integer?", |_, args| part(args, Duration::hours)),
    Builtin::new("fn:minutes-from-duration($arg as xs:duration?) as xs:integer?", |_, args| part(args, Duration::minutes)),
    Builtin::new("fn:seconds-from-duration($arg as xs:duration?) as xs:decimal?", |_, args| part(args, Duration::seconds)),
];

fn part<T: Into<Atomic>>(args: &Args, component: impl Fn(Duration) -> T) -> Result<Sequence> {
    Ok(match args.opt_atomic(0) {
        Some(Atomic::Duration(duration, _)) => component(*duration).into().into(),
        _ => Sequence::empty(),
    })
}
