//! Holds every kernel against the portable one, for every byte in every lane.

use super::portable::Portable;
use super::{BLOCK, Kernel, KernelJob, Lanes, NAME_STOPS, VALUE_STOPS, WINDOW};

struct EveryByteInEveryLane;

impl KernelJob for EveryByteInEveryLane {
    type Output = ();

    fn run(self, lanes: impl Lanes) {
        for byte in 0..=u8::MAX {
            for (lane, filler) in (0..=BLOCK).flat_map(|lane| b"a]>".map(|filler| (lane, filler))) {
                let mut block = [filler; BLOCK + 1];
                block[lane] = byte;
                assert_eq!(lanes.marks(&block), Portable.marks(&block), "{byte:#x} in lane {lane}");
            }
            for (lane, quote) in (0..BLOCK).flat_map(|lane| [0, 31, 32, 63].map(|at| (lane, at))) {
                let mut block = [b'a'; BLOCK];
                (block[quote], block[lane]) = (b'"', byte);
                assert_eq!(
                    lanes.positions(&block, &NAME_STOPS),
                    Portable.positions(&block, &NAME_STOPS)
                );
                let expected = Portable.first_two(&block, &VALUE_STOPS);
                assert_eq!(
                    lanes.first_two(&block, &VALUE_STOPS),
                    expected,
                    "{byte:#x} in lane {lane}"
                );
            }
            for lane in 0..WINDOW {
                let (plain, mut window) = ([b'a'; WINDOW], [b'a'; WINDOW]);
                window[lane] = byte;
                let mut blank = [b' '; WINDOW];
                blank[lane] = byte;
                assert_eq!(
                    lanes.blanks(&blank),
                    Portable.blanks(&blank),
                    "{byte:#x} in lane {lane}"
                );
                for stops in [&NAME_STOPS, &VALUE_STOPS] {
                    let expected = Portable.length_before(&window, stops);
                    assert_eq!(
                        lanes.length_before(&window, stops),
                        expected,
                        "{byte:#x} in lane {lane}"
                    );
                }
                assert_eq!(
                    lanes.common_length(&window, &plain),
                    Portable.common_length(&window, &plain)
                );
            }
        }
    }
}

#[test]
fn kernels_agree_with_the_portable_one() {
    for kernel in Kernel::available() {
        kernel.run(EveryByteInEveryLane);
    }
}
