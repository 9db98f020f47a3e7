//! The projection that says which nodes are packed or indexed, as bytes.

use smol_str::SmolStr;
use xcleave_xml::project::{NameTest, Need, Projection, Reach, Test};
use xcleave_xml::wire::{put, put_bytes, take_as, take_byte, take_str};

const REACHES: [Reach; 5] =
    [Reach::Child, Reach::Descendant, Reach::DescendantOrSelf, Reach::Itself, Reach::Attribute];
const NEEDS: [Need; 4] = [Need::Passage, Need::Node, Need::Text, Need::Subtree];
const PLAIN_TESTS: [Test; 4] = [Test::Node, Test::Text, Test::Comment, Test::Instruction];

/// The index in `all`, or its length for what is not in it.
fn code<T: PartialEq>(all: &[T], one: &T) -> u8 {
    all.iter().take_while(|&each| each != one).count() as u8
}

/// The bytes that stand for a scope.
pub fn encode(scope: &Projection) -> Vec<u8> {
    let (mut out, paths) = (Vec::new(), scope.ids().collect::<Vec<_>>());
    for &path in &paths {
        if let Some(parent) = scope.parent(path) {
            let (reach, test) = scope.last_step(path);
            put(&mut out, paths.partition_point(|&earlier| earlier < parent) as u64);
            out.extend([code(&REACHES, &reach), code(&PLAIN_TESTS, test)]);
            if let Test::Named(NameTest { uri, local }) = test {
                for part in [uri, local] {
                    out.push(part.is_some().into());
                    part.iter().for_each(|text| put_bytes(&mut out, text.as_bytes()));
                }
            }
        }
        out.push(code(&NEEDS, &scope.need(path)));
    }
    out
}

/// Reads what [`encode`] wrote.
pub fn decode(mut bytes: &[u8]) -> Option<Projection> {
    let (mut scope, mut paths, input) =
        (Projection::default(), vec![Projection::DOCUMENT], &mut bytes);
    loop {
        scope.require(*paths.last()?, *NEEDS.get(usize::from(take_byte(input)?))?);
        if input.is_empty() {
            return Some(scope);
        }
        let parent = *paths.get(take_as::<usize>(input)?)?;
        let reach = *REACHES.get(usize::from(take_byte(input)?))?;
        let test = match PLAIN_TESTS.get(usize::from(take_byte(input)?)) {
            Some(test) => test.clone(),
            None => Test::Named(NameTest { uri: name_part(input)?, local: name_part(input)? }),
        };
        paths.push(scope.step(parent, reach, test));
    }
}

fn name_part(input: &mut &[u8]) -> Option<Option<SmolStr>> {
    Some(if take_byte(input)? == 0 { None } else { Some(take_str(input)?.into()) })
}
