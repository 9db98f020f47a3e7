//! Holds every kernel against the plain definitions, for every byte in every lane.

use super::{BLOCK, BlockMarks, Kernel, KernelJob, Lanes, NAME_STOPS, RUN, VALUE_STOPS, WINDOW};
use crate::chars::is_space_byte;

fn bits(test: impl Fn(usize) -> bool) -> u64 {
    (0..BLOCK).filter(|&lane| test(lane)).map(|lane| 1 << lane).sum()
}

fn marks(block: &[u8; BLOCK + 1]) -> BlockMarks {
    let is_markup = |lane| match block[lane..] {
        [b'<', ..] | [b']', b'>', ..] => true,
        [byte, ..] => byte < b' ' && !is_space_byte(byte),
        [] => false,
    };
    BlockMarks { markup: bits(is_markup), ampersands: bits(|lane| block[lane] == b'&') }
}

struct EveryByteInEveryLane;

impl KernelJob for EveryByteInEveryLane {
    type Output = ();

    fn run(self, lanes: impl Lanes) {
        let sets = [(&NAME_STOPS, &b" \t\n/=>"[..]), (&VALUE_STOPS, b"\"'<&\t\n\r")];
        for byte in 0..=u8::MAX {
            for (lane, filler) in (0..=BLOCK).flat_map(|lane| b"a]>".map(|filler| (lane, filler))) {
                let mut block = [filler; BLOCK + 1];
                block[lane] = byte;
                assert_eq!(lanes.marks(&block), marks(&block), "{byte:#x} in lane {lane}");
            }
            for (lane, (set, members)) in (0..BLOCK).flat_map(|lane| sets.map(|set| (lane, set))) {
                let mut block = [b'a'; BLOCK];
                (block[BLOCK - 1 - lane], block[lane]) = (b'\n', byte);
                let expected = bits(|lane| members.contains(&block[lane]));
                assert_eq!(lanes.positions(&block, set), expected, "{byte:#x} in lane {lane}");
            }
            for lane in 0..RUN {
                let mut run = [b'a'; RUN];
                run[lane] = byte;
                let expected = byte.is_ascii() && byte != b'\r';
                assert_eq!(lanes.is_plain(&run), expected, "{byte:#x} in lane {lane}");
            }
            for lane in 0..WINDOW {
                let length = |stops: bool| if stops { lane } else { WINDOW };
                let (plain, mut window, mut blank) =
                    ([b'a'; WINDOW], [b'a'; WINDOW], [b' '; WINDOW]);
                (window[lane], blank[lane]) = (byte, byte);
                assert_eq!(lanes.blanks(&blank), length(byte > b' '), "{byte:#x} in lane {lane}");
                for (set, members) in sets {
                    let expected = length(members.contains(&byte));
                    assert_eq!(
                        lanes.length_before(&window, set),
                        expected,
                        "{byte:#x} in lane {lane}"
                    );
                }
                assert_eq!(lanes.common_length(&window, &plain), length(byte != b'a'));
            }
        }
    }
}

#[test]
fn kernels_agree_with_the_definitions() {
    for kernel in Kernel::available() {
        kernel.run(EveryByteInEveryLane);
    }
}
