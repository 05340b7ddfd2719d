//! Packet loss on a private link, for tests. It needs Linux 6.6, and no `netem`.

use std::io;
use std::os::fd::OwnedFd;

use super::bpf::*;
use super::interface::index_of;
use super::{PrivateLink, Side};

const PROGRAM_TYPE_CLASSIFIER: u32 = 3;
const HOOKS_TCX: [u32; 2] = [46, 47];
const PASS: i32 = 0;
const RANDOM: i32 = 7;
const MODULO: u8 = 0x97;
const STORE_U16: u8 = 0x6a;
const IF_ANY_BIT: u8 = 0x46;

impl PrivateLink {
    /// Loses one IP packet in so many, at random and in both directions, until the result is
    /// dropped. Resets are spared: no TCP sends one twice, so a peer that only reads would wait on.
    pub fn lose_one_in(&self, packets: u16) -> io::Result<[OwnedFd; 2]> {
        let (random, context, frame, end, field) = (0, 6, 2, 3, 4);
        let code = vec![
            op(SET_REGISTER, context, 1, 0, 0),
            op(CALL, 0, 0, 0, RANDOM),
            op(MODULO, random, 0, 0, packets.into()),
            op(IF_UNEQUAL, random, 0, OUT, 0),
            op(LOAD_U32, frame, context, 76, 0),
            op(LOAD_U32, end, context, 80, 0),
            op(SET_REGISTER, field, frame, 0, 0),
            op(ADD, field, 0, 0, 48),
            op(IF_ABOVE_REGISTER, field, end, OUT, 0),
            op(LOAD_U16, field, frame, 12, 0),
            op(IF_UNEQUAL, field, 0, OUT, network_u16(libc::ETH_P_IP as u16)),
            op(LOAD_U8, field, frame, 14 + 9, 0),
            op(IF_UNEQUAL, field, 0, 2, libc::IPPROTO_TCP),
            op(LOAD_U8, field, frame, 14 + 20 + 13, 0),
            op(IF_ANY_BIT, field, 0, OUT, 0x04),
            // A sender would be told of a drop, so the packet gets a version that no IP has.
            op(STORE_U16, frame, 0, 14, 0),
        ];
        let program = load(PROGRAM_TYPE_CLASSIFIER, code, PASS)?;
        let members = self.visit(Side::Members, || {
            let interface = index_of(Side::Members.interface())?;
            let [arriving, leaving] = HOOKS_TCX.map(|hook| link(&program, interface, hook, 0));
            Ok([arriving?, leaving?])
        });
        members?
    }
}
