//! `fn:random-number-generator`: a pure function of its seed, so the same on every thread.

use std::hash::{DefaultHasher, Hash, Hasher};

use fastrand::Rng;

use super::prelude::*;
use crate::Signature;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:random-number-generator($seed as xs:anyAtomicType?) as map(xs:string, item())", seeded).stability(Stability::Run)
        .optional(1),
];

fn seeded(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let mut hasher = DefaultHasher::new();
    match args.opt_atomic(0) {
        Some(seed) => seed.to_text().hash(&mut hasher),
        None => cx.now().instant(cx.implicit_timezone()).hash(&mut hasher),
    }
    generator(hasher.finish(), SequenceType::parse("map(xs:string, item())")?)
}

/// The map for one state. `own_type` is the type of such maps, which is parsed only once.
fn generator(seed: u64, own_type: SequenceType) -> Result<Sequence> {
    let mut random = Rng::with_seed(seed);
    let (number, next_seed, shuffle_seed) = (random.f64(), random.u64(..), random.u64(..));
    let signature = Signature { params: Vec::new(), result: own_type.clone() };
    let next = Function::native(None, signature, move |_| generator(next_seed, own_type.clone()));
    let signature = Signature { params: vec![SequenceType::ANY], result: SequenceType::ANY };
    let permute = Function::native(None, signature, move |mut args| {
        let mut items = args.pop().map_or(Ok(Vec::new()), Sequence::into_vec)?;
        Rng::with_seed(shuffle_seed).shuffle(&mut items);
        Ok(items.into())
    });
    let mut map = Map::new();
    map.insert("number".into(), number.into());
    map.insert("next".into(), next.into());
    map.insert("permute".into(), permute.into());
    Ok(map.into())
}
