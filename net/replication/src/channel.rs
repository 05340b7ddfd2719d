//! An authenticated, encrypted connection between two nodes: Noise's NNpsk0 over TCP.
//!
//! A frame is its length in 2 bytes, and a Noise message. A message is a frame with its length in 4
//! bytes and its start, and further frames with the rest. Numbers are little-endian.

use std::io;
use std::net::SocketAddr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use snow::{Builder, HandshakeState, TransportState};
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use uncross_journal::log::ENTRY_BYTES_MAX;

use crate::{Key, NodeId, other};

const PATTERN: &str = "Noise_NNpsk0_25519_AESGCM_SHA256";
/// Nodes that cannot understand each other fail the handshake.
const PROLOGUE: &[u8] = b"uncross replication 1";
const TAG_BYTES: usize = 16;
const FRAME_BYTES_MAX: usize = u16::MAX as usize;
const HANDSHAKE_BYTES_MAX: usize = 128;
const MESSAGE_BYTES_MAX: usize = ENTRY_BYTES_MAX + (4 << 20);

pub(crate) struct Channel {
    stream: BufReader<TcpStream>,
    noise: TransportState,
    frame: Vec<u8>,
}

/// Both ends name the node that is called, so that no other can answer in its place.
fn handshake(key: &Key, called: NodeId, is_caller: bool) -> Result<HandshakeState, snow::Error> {
    let (key, prologue) = (key.derive("connections"), [PROLOGUE, &called.to_le_bytes()].concat());
    let builder = Builder::new(PATTERN.parse()?).psk(0, &key)?.prologue(&prologue)?;
    if is_caller { builder.build_initiator() } else { builder.build_responder() }
}

impl Channel {
    pub(crate) async fn call(address: SocketAddr, node: NodeId, key: &Key) -> io::Result<Channel> {
        Channel::open(TcpStream::connect(address).await?, handshake(key, node, true)).await
    }

    /// A recorded first message passes this too, but its sender can say nothing more.
    pub(crate) async fn accept(stream: TcpStream, own: NodeId, key: &Key) -> io::Result<Channel> {
        Channel::open(stream, handshake(key, own, false)).await
    }

    async fn open(
        stream: TcpStream,
        noise: Result<HandshakeState, snow::Error>,
    ) -> io::Result<Channel> {
        stream.set_nodelay(true)?;
        let (mut stream, mut noise) = (BufReader::new(stream), noise.map_err(other)?);
        let mut frame = [0; 2 + HANDSHAKE_BYTES_MAX];
        while !noise.is_handshake_finished() {
            if noise.is_my_turn() {
                let bytes = noise.write_message(&[], &mut frame[2..]).map_err(other)?;
                frame[..2].copy_from_slice(&(bytes as u16).to_le_bytes());
                stream.write_all(&frame[..2 + bytes]).await?;
                continue;
            }
            let stranger = || {
                let cause = "it has another key, node number or protocol";
                io::Error::new(io::ErrorKind::PermissionDenied, cause)
            };
            let bytes = match stream.read_u16_le().await {
                Err(_) if noise.is_initiator() => return Err(stranger()),
                bytes => usize::from(bytes?),
            };
            let frame = frame.get_mut(..bytes).ok_or_else(stranger)?;
            stream.read_exact(frame).await?;
            noise.read_message(frame, &mut []).map_err(|_| stranger())?;
        }
        Ok(Channel {
            stream,
            noise: noise.into_transport_mode().map_err(other)?,
            frame: Vec::new(),
        })
    }

    pub(crate) async fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        let mut plain = postcard::to_extend(message, vec![0; 4]).map_err(other)?;
        let length = u32::try_from(plain.len() - 4).map_err(other)?;
        plain[..4].copy_from_slice(&length.to_le_bytes());
        for chunk in plain.chunks(FRAME_BYTES_MAX - TAG_BYTES) {
            self.frame.resize(2 + chunk.len() + TAG_BYTES, 0);
            let bytes = self.noise.write_message(chunk, &mut self.frame[2..]).map_err(other)?;
            self.frame[..2].copy_from_slice(&(bytes as u16).to_le_bytes());
            self.stream.write_all(&self.frame).await?;
        }
        Ok(())
    }

    pub(crate) async fn receive<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        let mut plain = Vec::new();
        loop {
            self.frame.resize(self.stream.read_u16_le().await?.into(), 0);
            self.stream.read_exact(&mut self.frame).await?;
            let before = plain.len();
            plain.resize(before + self.frame.len(), 0);
            let bytes =
                self.noise.read_message(&self.frame, &mut plain[before..]).map_err(other)?;
            plain.truncate(before + bytes);
            let (length, message) =
                plain.split_first_chunk().ok_or_else(|| other("it is empty"))?;
            match u32::from_le_bytes(*length) as usize {
                length if length > MESSAGE_BYTES_MAX => return Err(other("a message is too long")),
                length if message.len() < length => {}
                _ => return postcard::from_bytes(message).map_err(other),
            }
        }
    }
}
