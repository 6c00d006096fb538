//! SQL's functions of networks, protocols and flags. Each gives null for a null.

use std::fmt::Write;
use std::net::IpAddr;
use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, BooleanArray, Int64Array, StringArray, StringBuilder,
};
use datafusion::arrow::datatypes::DataType::{self, Boolean, Int64, Utf8};
use datafusion::common::cast::{as_int64_array, as_string_array};
use datafusion::common::{ScalarValue, exec_datafusion_err};
use datafusion::error::Result;
use datafusion::execution::FunctionRegistry;
use datafusion::logical_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, TypeSignature,
    Volatility,
};
use flow::{Prefix, proto};

use crate::literals::Literals;

/// TCP's flags, from the highest bit.
const FLAGS: &str = "CEUAPRSF";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    InSubnet,
    Subnet,
    ProtoName,
    ProtoNumber,
    FlagNames,
    HasFlags,
}

/// A function, its name, the types of its arguments in each of its forms, and that of its result.
type Declared = (Function, &'static str, &'static [&'static [DataType]], DataType);

const FUNCTIONS: [Declared; 6] = [
    (Function::InSubnet, "in_subnet", &[&[Utf8, Utf8]], Boolean),
    (Function::Subnet, "subnet", &[&[Utf8, Int64], &[Utf8, Int64, Int64]], Utf8),
    (Function::ProtoName, "proto_name", &[&[Int64]], Utf8),
    (Function::ProtoNumber, "proto_number", &[&[Utf8]], Int64),
    (Function::FlagNames, "flag_names", &[&[Int64]], Utf8),
    (Function::HasFlags, "has_flags", &[&[Int64, Utf8]], Boolean),
];

/// Adds `in_subnet`, `subnet`, `proto_name`, `proto_number`, `flag_names` and `has_flags`, and
/// lets address literals be spelt in any way. [`Flows::register`](crate::Flows::register) calls it.
pub fn register_functions(registry: &mut dyn FunctionRegistry) -> Result<()> {
    if registry.udf(FUNCTIONS[0].1).is_ok_and(|known| Function::of(&known).is_some()) {
        return Ok(());
    }
    for (function, name, forms, result) in FUNCTIONS {
        let forms = forms.iter().map(|types| TypeSignature::Exact(types.to_vec())).collect();
        let signature = Signature::one_of(forms, Volatility::Immutable);
        registry.register_udf(Arc::new(Registered { function, name, signature, result }.into()))?;
    }
    registry.register_function_rewrite(Arc::new(Literals))
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Registered {
    function: Function,
    name: &'static str,
    signature: Signature,
    result: DataType,
}

impl ScalarUDFImpl for Registered {
    fn name(&self) -> &str {
        self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.result.clone())
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let results = self.function.run(&ColumnarValue::values_to_arrays(&call.args)?)?;
        Ok(match call.args.iter().all(|it| matches!(it, ColumnarValue::Scalar(_))) {
            true => ScalarValue::try_from_array(&results, 0)?.into(),
            false => results.into(),
        })
    }
}

impl Function {
    pub(crate) fn of(function: &ScalarUDF) -> Option<Function> {
        function.inner().downcast_ref::<Registered>().map(|it| it.function)
    }

    fn run(self, args: &[ArrayRef]) -> Result<ArrayRef> {
        let (texts, ints) =
            (|at: usize| as_string_array(&args[at]), |at: usize| as_int64_array(&args[at]));
        Ok(match self {
            Function::InSubnet => {
                let pairs = parsed(texts(0)?, address).zip(parsed(texts(1)?, network));
                let within =
                    pairs.map(|(ip, net)| Ok(ip?.zip(net?).map(|(ip, net)| net.contains(ip))));
                Arc::new(within.collect::<Result<BooleanArray>>()?)
            }
            Function::Subnet => Arc::new(subnets(texts(0)?, [ints(1)?, ints(args.len() - 1)?])?),
            Function::ProtoName => {
                let name = |number: i64| match number.try_into().ok().and_then(proto::name) {
                    Some(name) => name.to_owned(),
                    None => number.to_string(),
                };
                Arc::new(ints(0)?.iter().map(|it| it.map(name)).collect::<StringArray>())
            }
            Function::ProtoNumber => {
                Arc::new(parsed(texts(0)?, protocol).collect::<Result<Int64Array>>()?)
            }
            Function::FlagNames => {
                let names = |flags: i64| -> String {
                    let letter = |(at, letter)| if flags << at & 0x80 != 0 { letter } else { '.' };
                    FLAGS.char_indices().map(letter).collect()
                };
                Arc::new(ints(0)?.iter().map(|it| it.map(names)).collect::<StringArray>())
            }
            Function::HasFlags => {
                let has = |(flags, mask): (i64, u8)| flags as u8 & mask == mask;
                let pairs = ints(0)?.iter().zip(parsed(texts(1)?, flag_mask));
                let have = pairs.map(|(flags, mask)| Ok(flags.zip(mask?).map(has)));
                Arc::new(have.collect::<Result<BooleanArray>>()?)
            }
        })
    }
}

/// Parses each run of equal texts once.
fn parsed<T: Copy>(
    texts: &StringArray,
    parse: fn(&str) -> Result<T>,
) -> impl Iterator<Item = Result<Option<T>>> {
    let mut last = (None, None);
    texts.iter().map(move |text| {
        if text != last.0 {
            last = (text, text.map(parse).transpose()?);
        }
        Ok(last.1)
    })
}

fn subnets(addresses: &StringArray, [v4_bits, v6_bits]: [&Int64Array; 2]) -> Result<StringArray> {
    let mut networks = StringBuilder::with_capacity(addresses.len(), addresses.values().len());
    for (ip, (v4_bits, v6_bits)) in parsed(addresses, address).zip(v4_bits.iter().zip(v6_bits)) {
        let Some((ip, (v4_bits, v6_bits))) = ip?.zip(v4_bits.zip(v6_bits)) else {
            networks.append_null();
            continue;
        };
        let bits = if ip.is_ipv4() { v4_bits } else { v6_bits };
        let network = u8::try_from(bits)
            .ok()
            .filter(|&bits| bits <= 128)
            .and_then(|bits| Prefix::new(ip, bits.min(Prefix::host(ip).bits())))
            .ok_or_else(|| exec_datafusion_err!("subnet: {bits} is not a length from 0 to 128"))?;
        write!(networks, "{network}")?;
        networks.append_value("");
    }
    Ok(networks.finish())
}

fn address(text: &str) -> Result<IpAddr> {
    text.trim().parse().map_err(|_| exec_datafusion_err!("{text:?} is not an IPv4 or IPv6 address"))
}

pub(crate) fn network(text: &str) -> Result<Prefix> {
    text.trim().parse().map_err(|cause| exec_datafusion_err!("{text:?}: {cause}"))
}

fn protocol(text: &str) -> Result<i64> {
    let number = proto::number(text.trim()).or_else(|| text.trim().parse().ok());
    number
        .map(i64::from)
        .ok_or_else(|| exec_datafusion_err!("{text:?} is not the name of a protocol"))
}

pub(crate) fn flag_mask(letters: &str) -> Result<u8> {
    let add = |mask, letter: char| Some(mask | 0x80 >> FLAGS.find(letter.to_ascii_uppercase())?);
    let mask = letters.chars().filter(|&letter| letter != '.').try_fold(0, add);
    mask.ok_or_else(|| exec_datafusion_err!("{letters:?} is not a set of the flags {FLAGS}"))
}
