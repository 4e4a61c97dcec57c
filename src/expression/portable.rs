//! Values as bytes, so that expressions can travel to other ranks.

use bincode::de::Decoder;
use bincode::enc::Encoder;
use bincode::error::{DecodeError, EncodeError};
use bincode::{Decode, Encode};
use num_bigint::BigInt;
use num_rational::BigRational;

use super::Scalar;

#[derive(Encode, Decode)]
enum ScalarCode {
    Bool(bool),
    Int(i64),
    Real([Vec<u8>; 2]),
}

impl Encode for Scalar {
    fn encode<E: Encoder>(&self, encoder: &mut E) -> Result<(), EncodeError> {
        let code = match self {
            Self::Bool(value) => ScalarCode::Bool(*value),
            Self::Int(value) => ScalarCode::Int(*value),
            Self::Real(value) => {
                ScalarCode::Real([value.numer(), value.denom()].map(BigInt::to_signed_bytes_le))
            }
        };
        code.encode(encoder)
    }
}

impl<C> Decode<C> for Scalar {
    fn decode<D: Decoder<Context = C>>(decoder: &mut D) -> Result<Self, DecodeError> {
        Ok(match ScalarCode::decode(decoder)? {
            ScalarCode::Bool(value) => Self::Bool(value),
            ScalarCode::Int(value) => Self::Int(value),
            ScalarCode::Real(halves) => {
                let [above, below] = halves.map(|bytes| BigInt::from_signed_bytes_le(&bytes));
                Self::Real(BigRational::new_raw(above, below))
            }
        })
    }
}

bincode::impl_borrow_decode!(Scalar);
