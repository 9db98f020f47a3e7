//! The functions in the `map` namespace.

use foldhash::HashMap;
use xcleave_atomic::MapKey;

use super::higher_order::{CALLS, callback};
use super::options::Options;
use super::prelude::*;
use crate::stack;

const KEYS: &[Reads] = &[Reads::NOTHING];
const PASSES: &[Reads] = &[Reads::PASSES];

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::fold("map:merge($maps as map(*)*, $options as map(*)) as map(*)", merge).reads(&[Reads::PASSES, Reads::VALUE])
        .returns(Returns::Input).optional(1).id(Id::MapMerge),
    Builtin::new("map:size($map as map(*)) as xs:integer", |_, args| Ok(args.map(0)?.len().into())).reads(KEYS),
    Builtin::new("map:keys($map as map(*)) as xs:anyAtomicType*", keys).reads(KEYS),
    Builtin::new("map:contains($map as map(*), $key as xs:anyAtomicType) as xs:boolean", contains).reads(KEYS).id(Id::MapContains),
    Builtin::new("map:get($map as map(*), $key as xs:anyAtomicType) as item()*", get).reads(&[Reads::ESCAPES]).id(Id::MapGet),
    Builtin::new("map:find($input as item()*, $key as xs:anyAtomicType) as array(*)", find).reads(&[Reads::ESCAPES]),
    Builtin::new("map:put($map as map(*), $key as xs:anyAtomicType, $value as item()*) as map(*)", put)
        .reads(&[Reads::PASSES, Reads::VALUE, Reads::ESCAPES]).id(Id::MapPut),
    Builtin::new("map:entry($key as xs:anyAtomicType, $value as item()*) as map(*)", entry).reads(&[Reads::VALUE, Reads::ESCAPES])
        .id(Id::MapEntry),
    Builtin::new("map:remove($map as map(*), $keys as xs:anyAtomicType*) as map(*)", remove).reads(PASSES),
    Builtin::new("map:for-each($map as map(*), $action as function(xs:anyAtomicType, item()*) as item()*) as item()*", for_each)
        .reads(CALLS),
];

/// What `map:merge` does with a key that it has met before.
#[derive(Clone, Copy)]
enum DuplicateKeys {
    Reject,
    UseFirst,
    UseLast,
    Combine,
}

impl DuplicateKeys {
    fn from_options(options: Options) -> Result<DuplicateKeys> {
        match options.string("duplicates")?.as_deref() {
            None | Some("use-first" | "use-any") => Ok(DuplicateKeys::UseFirst),
            Some("use-last") => Ok(DuplicateKeys::UseLast),
            Some("combine") => Ok(DuplicateKeys::Combine),
            Some("reject") => Ok(DuplicateKeys::Reject),
            Some(other) => {
                let known = "reject, use-first, use-last, use-any or combine";
                let message = format!("the option \"duplicates\" must be {known}, not \"{other}\"");
                Err(Error::new("FOJS0005", message))
            }
        }
    }
}

fn merge<'a>(cx: &mut Context<'a>, mut input: Cursor<'a>, args: &Args) -> Result<Sequence> {
    let duplicates = DuplicateKeys::from_options(Options::of(args, 1))?;
    let Some(Item::Map(mut merged)) = input.next(cx)? else { return Ok(Map::new().into()) };
    // Combined values grow apart from the map, where each addition would copy them.
    let mut combined: HashMap<MapKey, SequenceBuilder> = HashMap::default();
    while let Some(Item::Map(map)) = input.next(cx)? {
        for (key, value) in map.iter() {
            match (merged.get(key), duplicates) {
                (None, _) | (_, DuplicateKeys::UseLast) => {
                    drop(merged.insert(key.clone(), value.clone()))
                }
                (_, DuplicateKeys::UseFirst) => {}
                (Some(first), DuplicateKeys::Combine) => {
                    let values = combined.entry(MapKey(key.clone())).or_default();
                    if values.is_empty() {
                        values.append(first.clone())?;
                    }
                    values.append(value.clone())?;
                }
                (_, DuplicateKeys::Reject) => {
                    let key = Item::from(key.clone()).describe();
                    let message = format!("{key} is a key of more than one of the maps");
                    return Err(Error::new("FOJS0003", message));
                }
            }
        }
    }
    for (MapKey(key), values) in combined {
        merged.insert(key, values.finish());
    }
    Ok(merged.into())
}

fn keys(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.map(0)?.iter().map(|(key, _)| key.clone()).collect())
}

fn contains(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.map(0)?.contains_key(args.atomic(1)?).into())
}

fn get(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.map(0)?.get(args.atomic(1)?).cloned().unwrap_or_default())
}

fn find(_: &mut Context, args: &Args) -> Result<Sequence> {
    let mut found = Vec::new();
    search(&args[0], args.atomic(1)?, &mut found);
    Ok(Array::from(found).into())
}

fn search(items: &Sequence, wanted: &Atomic, found: &mut Vec<Sequence>) {
    for item in items.as_slice().unwrap_or_default() {
        stack::grow(|| match item {
            Item::Array(array) => {
                array.members().iter().for_each(|member| search(member, wanted, found))
            }
            Item::Map(map) => {
                found.extend(map.get(wanted).cloned());
                map.iter().for_each(|(_, value)| search(value, wanted, found));
            }
            _ => {}
        });
    }
}

fn put(_: &mut Context, args: &Args) -> Result<Sequence> {
    let mut map = args.map(0)?.clone();
    map.insert(args.atomic(1)?.clone(), args[2].clone());
    Ok(map.into())
}

fn entry(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(Map::from_iter([(args.atomic(0)?.clone(), args[1].clone())]).into())
}

fn remove(_: &mut Context, args: &Args) -> Result<Sequence> {
    let mut map = args.map(0)?.clone();
    for key in args[1].atomize()? {
        map.remove(&key);
    }
    Ok(map.into())
}

fn for_each(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let (action, mut results) = (callback(args, 1)?, SequenceBuilder::new());
    for (key, value) in args.map(0)?.iter() {
        results.append(cx.call(action, vec![key.clone().into(), value.clone()])?)?;
    }
    Ok(results.finish())
}
