//! Fields that can be predicted from other fields, and stored as the difference from the
//! prediction.

use flow::Field;

/// How a field is predicted. Absent values count as 0. No field depends on itself, even indirectly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    /// Another field of the same flow.
    Same(Field),
    /// The first field divided by the second. A divisor of 0 counts as 1.
    Quotient(Field, Field),
    /// A field of the previous flow in the block, which may be the request that this flow answers.
    Previous(Field),
}

impl Basis {
    pub(crate) fn of(field: Field) -> Option<Basis> {
        Some(match field {
            Field::END_MS => Basis::Same(Field::START_MS),
            Field::RECEIVED_MS => Basis::Same(Field::END_MS),
            Field::RAW_PACKETS => Basis::Quotient(Field::PACKETS, Field::SAMPLING),
            Field::RAW_BYTES => Basis::Quotient(Field::BYTES, Field::SAMPLING),
            Field::DST_PORT => Basis::Previous(Field::SRC_PORT),
            _ => return None,
        })
    }

    pub(crate) fn fields(self) -> Vec<Field> {
        match self {
            Basis::Same(field) | Basis::Previous(field) => vec![field],
            Basis::Quotient(above, below) => vec![above, below],
        }
    }

    /// The prediction for each row, from the values that `read` gives for a field.
    pub(crate) fn predict<E>(
        self,
        mut read: impl FnMut(Field) -> Result<Vec<u64>, E>,
    ) -> Result<Vec<u64>, E> {
        let mut predicted = read(self.fields()[0])?;
        match self {
            Basis::Same(_) => {}
            Basis::Quotient(_, below) => {
                let divided =
                    predicted.iter_mut().zip(read(below)?).filter(|&(_, divisor)| divisor > 1);
                divided.for_each(|(value, divisor)| *value /= divisor);
            }
            Basis::Previous(_) => {
                predicted.insert(0, 0);
                predicted.pop();
            }
        }
        Ok(predicted)
    }
}
