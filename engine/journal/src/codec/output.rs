//! Writes fields.

use std::fmt::{self, Write};

use serde::ser::{self, Impossible, Serialize};

use super::{MORE, Unfit};

/// What does not fit is counted and dropped, so compare `end` with the room afterwards. A number
/// needs room for 8 bytes, however few it takes.
pub(crate) struct Output<'a> {
    pub bytes: &'a mut [u8],
    pub end: usize,
}

impl Output<'_> {
    #[inline(always)]
    fn byte(&mut self, byte: u8) -> Result<(), Unfit> {
        if let Some(place) = self.bytes.get_mut(self.end) {
            *place = byte;
        }
        self.end += 1;
        Ok(())
    }

    #[inline(always)]
    fn number(&mut self, number: u64) -> Result<(), Unfit> {
        if number < 0x80 {
            return self.byte(number as u8);
        }
        self.end = long_number(self.bytes, self.end, number);
        Ok(())
    }

    #[inline(always)]
    fn signed(&mut self, number: i64) -> Result<(), Unfit> {
        self.number(((number << 1) ^ (number >> 63)) as u64)
    }

    fn all(&mut self, bytes: &[u8]) {
        if let Some(place) = self.bytes.get_mut(self.end..self.end + bytes.len()) {
            place.copy_from_slice(bytes);
        }
        self.end += bytes.len();
    }
}

/// Writes seven bits a byte, lowest first, and gives the new end.
#[inline(never)]
fn long_number(bytes: &mut [u8], at: usize, number: u64) -> usize {
    let word = (number & 0xfff_ffff) | (number & 0xff_ffff_f000_0000) << 4;
    let word = (word & 0x3fff_0000_3fff) | (word & 0x0fff_c000_0fff_c000) << 2;
    let word = (word & 0x007f_007f_007f_007f) | (word & 0x3f80_3f80_3f80_3f80) << 1;
    let high = (number >> 56) as u8;
    if high != 0 {
        if let Some(place) = bytes.get_mut(at..).and_then(<[u8]>::first_chunk_mut::<10>) {
            place[..8].copy_from_slice(&(word | MORE).to_le_bytes());
            (place[8], place[9]) = (high, 1);
        }
        return at + 9 + usize::from(high >> 7);
    }
    let last_bit = (word | 1).ilog2() & !7;
    if let Some(place) = bytes.get_mut(at..).and_then(<[u8]>::first_chunk_mut) {
        *place = (word | MORE & ((1 << last_bit) - 1)).to_le_bytes();
    }
    at + last_bit as usize / 8 + 1
}

impl Write for Output<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.all(text.as_bytes());
        Ok(())
    }
}

/// Methods that each come to one expression.
macro_rules! methods {
    ($this:ident; $($name:ident $(<$t:ident>)? ($($argument:tt: $type:ty),*) -> $ok:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name$(<$t: Serialize + ?Sized>)?($this, $($argument: $type),*) -> Result<$ok, Unfit> {
            $body
        }
    )*};
}

type Name = &'static str;

impl ser::Serializer for &mut Output<'_> {
    type Ok = ();
    type Error = Unfit;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Impossible<(), Unfit>;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    methods! { self;
        serialize_bool(value: bool) -> () = self.byte(value.into());
        serialize_u8(value: u8) -> () = self.byte(value);
        serialize_u16(value: u16) -> () = self.number(value.into());
        serialize_u32(value: u32) -> () = self.number(value.into());
        serialize_u64(value: u64) -> () = self.number(value);
        serialize_i8(value: i8) -> () = self.byte(value as u8);
        serialize_i16(value: i16) -> () = self.signed(value.into());
        serialize_i32(value: i32) -> () = self.signed(value.into());
        serialize_i64(value: i64) -> () = self.signed(value);
        serialize_f32(_: f32) -> () = Err(Unfit);
        serialize_f64(_: f64) -> () = Err(Unfit);
        serialize_char(_: char) -> () = Err(Unfit);
        serialize_str(text: &str) -> () = self.serialize_bytes(text.as_bytes());
        serialize_bytes(bytes: &[u8]) -> () =
            self.number(bytes.len() as u64).map(|()| self.all(bytes));
        serialize_none() -> () = self.byte(0);
        serialize_some<T>(value: &T) -> () = self.byte(1).and_then(|()| value.serialize(self));
        serialize_unit() -> () = Ok(());
        serialize_unit_struct(_: Name) -> () = Ok(());
        serialize_unit_variant(_: Name, index: u32, _: Name) -> () = self.number(index.into());
        serialize_newtype_struct<T>(_: Name, value: &T) -> () = value.serialize(self);
        serialize_newtype_variant<T>(_: Name, index: u32, _: Name, value: &T) -> () =
            self.number(index.into()).and_then(|()| value.serialize(self));
        serialize_seq(count: Option<usize>) -> Self =
            self.number(count.ok_or(Unfit)? as u64).map(|()| self);
        serialize_tuple(_: usize) -> Self = Ok(self);
        serialize_tuple_struct(_: Name, _: usize) -> Self = Ok(self);
        serialize_tuple_variant(_: Name, index: u32, _: Name, _: usize) -> Self =
            self.number(index.into()).map(|()| self);
        serialize_map(_: Option<usize>) -> Self::SerializeMap = Err(Unfit);
        serialize_struct(_: Name, _: usize) -> Self = Ok(self);
        serialize_struct_variant(_: Name, index: u32, _: Name, _: usize) -> Self =
            self.number(index.into()).map(|()| self);
    }

    /// A date comes this way. It is formatted twice, so that nothing is allocated.
    fn collect_str<T: fmt::Display + ?Sized>(self, value: &T) -> Result<(), Unfit> {
        let mut count = Output { bytes: &mut [], end: 0 };
        write!(count, "{value}").map_err(|_| Unfit)?;
        self.number(count.end as u64)?;
        write!(self, "{value}").map_err(|_| Unfit)
    }

    #[inline(always)]
    fn is_human_readable(&self) -> bool {
        false
    }
}

/// Parts follow each other with nothing between them.
macro_rules! compounds {
    ($($compound:ident::$method:ident($($name:ty)?);)*) => {$(
        impl ser::$compound for &mut Output<'_> {
            type Ok = ();
            type Error = Unfit;

            #[inline(always)]
            fn $method<T: Serialize + ?Sized>(&mut self, $(_: $name,)? part: &T) -> Result<(), Unfit> {
                part.serialize(&mut **self)
            }

            #[inline(always)]
            fn end(self) -> Result<(), Unfit> {
                Ok(())
            }
        }
    )*};
}

compounds! {
    SerializeSeq::serialize_element();
    SerializeTuple::serialize_element();
    SerializeTupleStruct::serialize_field();
    SerializeTupleVariant::serialize_field();
    SerializeStruct::serialize_field(Name);
    SerializeStructVariant::serialize_field(Name);
}
