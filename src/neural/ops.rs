//! Our kernels as tract operators.
//!
//! The ONNX file defines each of them as a function of standard operators, so any runtime can run
//! it. Here they replace those functions, and read their weights in place from the binary.

use tract_onnx::tract_core::internal::*;

use super::kernels;
use super::matmul::{Int8Matrix, MAX_INPUTS};

const DOMAIN: &str = "promptsieve";

#[derive(Debug)]
enum Kernel {
    Embedding { table: &'static [u8], scales: Vec<f32> },
    Linear { matrix: Int8Matrix<'static>, has_gelu: bool },
    Attention,
    AddNorm { gain: Vec<f32>, bias: Vec<f32> },
}

#[derive(Debug, Clone)]
pub struct KernelOp(Arc<Kernel>);

impl PartialEq for KernelOp {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for KernelOp {}

impl KernelOp {
    /// The kernel for the function `name`, with its weights.
    pub fn new(name: &str, tensors: &[&'static [u8]]) -> TractResult<Self> {
        let floats = |bytes: &[u8]| bytes.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect();
        let kernel = match (name, tensors) {
            ("Int4Embedding", &[table, scales]) => Kernel::Embedding { table, scales: floats(scales) },
            ("Int8Linear" | "Int8LinearGelu", &[weights, scales, bias]) => {
                let matrix = Int8Matrix { weights, scales: floats(scales), bias: floats(bias) };
                ensure!(matrix.inputs() <= MAX_INPUTS, "the matrix is too wide for 32-bit sums");
                Kernel::Linear { matrix, has_gelu: name == "Int8LinearGelu" }
            }
            ("SelfAttention", []) => Kernel::Attention,
            ("AddNorm", &[gain, bias]) => Kernel::AddNorm { gain: floats(gain), bias: floats(bias) },
            _ => bail!("there is no kernel for {name} with {} weights", tensors.len()),
        };
        Ok(Self(Arc::new(kernel)))
    }

    /// The rows and their scales, if this is the table of embeddings.
    pub fn table(&self) -> Option<(&[u8], &[f32])> {
        let Kernel::Embedding { table, scales } = &*self.0 else { return None };
        Some((table, scales))
    }
}

impl Kernel {
    /// Every kernel gives one row for each token.
    fn output_width(&self, input_width: usize) -> usize {
        match self {
            Self::Embedding { table, scales } => 2 * table.len() / scales.len(),
            Self::Linear { matrix, .. } => matrix.outputs(),
            Self::Attention => input_width / 3,
            Self::AddNorm { .. } => input_width,
        }
    }

    fn run(&self, inputs: &[TValue], width: usize, y: &mut [f32]) -> TractResult<()> {
        let floats = |index: usize| inputs[index].try_as_plain_ram()?.as_slice::<f32>();
        match self {
            Self::Embedding { table, scales } => {
                for (row, &id) in y.chunks_exact_mut(width).zip(inputs[0].try_as_plain_ram()?.as_slice::<i64>()?) {
                    let scale = *scales.get(id as usize).context("a token id is outside the table")?;
                    kernels::unpack_row(&table[id as usize * width / 2..], scale, row);
                }
            }
            Self::Linear { matrix, has_gelu } => {
                matrix.apply(floats(0)?, y);
                if *has_gelu {
                    kernels::gelu(y);
                }
            }
            Self::Attention => kernels::attend(floats(0)?, width, y),
            Self::AddNorm { gain, bias } => kernels::add_and_normalize(floats(0)?, floats(1)?, gain, bias, y),
        }
        Ok(())
    }
}

impl Op for KernelOp {
    fn name(&self) -> StaticName {
        DOMAIN.into()
    }

    op_as_typed_op!();
}

impl EvalOp for KernelOp {
    op_out_of_plan!();

    fn eval(&self, _: &EvalContext, inputs: TVec<TValue>) -> TractResult<TVec<TValue>> {
        let shape = inputs[0].shape();
        let width = self.0.output_width(shape.get(1).copied().unwrap_or(0));
        let mut output = Tensor::zero::<f32>(&[shape[0], width])?;
        self.0.run(&inputs, width, output.try_as_plain_ram_mut()?.as_slice_mut()?)?;
        Ok(tvec!(output.into_tvalue()))
    }
}

impl TypedOp for KernelOp {
    fn output_facts(&self, inputs: &[&TypedFact]) -> TractResult<TVec<TypedFact>> {
        let shape = &inputs[0].shape;
        let width = self.0.output_width(shape.get(1).map_or(Ok(0), |width| width.to_usize())?);
        Ok(tvec!(f32::fact([shape[0].clone(), width.to_dim()])))
    }

    as_op!();
}
