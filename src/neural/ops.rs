//! Our kernels as tract operators.
//!
//! The ONNX file defines each of them as a function of standard operators, so any runtime can run
//! it. Here they replace those functions, and read their weights in place from the binary.

use tract_onnx::model::ParsingContext;
use tract_onnx::pb::{AttributeProto, GraphProto, ModelProto, NodeProto, attribute_proto::AttributeType};
use tract_onnx::tract_hir::internal::*;

use super::kernels;
use super::matmul::{Int8Matrix, MAX_INPUTS};

static WEIGHTS: &[u8] = include_bytes!("../../models/encoder.bin");
const DOMAIN: &str = "promptsieve";

#[derive(Debug)]
enum Kernel {
    Embedding { table: &'static [u8], scales: Vec<f32> },
    Linear { matrix: Int8Matrix<'static>, has_gelu: bool },
    Attention,
    AddNorm { gain: Vec<f32>, bias: Vec<f32> },
}

#[derive(Debug, Clone)]
struct KernelOp(Arc<Kernel>);

impl PartialEq for KernelOp {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for KernelOp {}

pub fn load(onnx: &[u8]) -> TractResult<TypedModel> {
    let mut framework = tract_onnx::onnx();
    for name in ["Int4Embedding", "Int8Linear", "Int8LinearGelu", "SelfAttention", "AddNorm"] {
        framework.op_register.insert(name, build);
    }
    let mut proto = framework.proto_model_for_read(&mut &*onnx)?;
    check_head_width(&proto)?;
    detach_weights(proto.graph.as_mut().context("the model has no graph")?)?;
    framework.model_for_proto_model(&proto)?.into_typed()
}

/// The kernel is built for one width of head. With any other it would run, and mix the wrong columns.
fn check_head_width(model: &ModelProto) -> TractResult<()> {
    let width = head_width(model).context("the model does not say how wide its attention heads are")?;
    let expected = kernels::HEAD_WIDTH as i64;
    ensure!(width == expected, "the model's attention heads are {width} wide, and the kernel's {expected}");
    Ok(())
}

/// `SelfAttention` begins by reshaping its input to `[tokens, 3 * heads, head width]`.
fn head_width(model: &ModelProto) -> Option<i64> {
    let attention = model.functions.iter().find(|function| function.name.as_deref() == Some("SelfAttention"))?;
    let shape_name = attention.node.iter().find(|node| node.op_type == "Reshape")?.input.get(1)?;
    let shape = attention.node.iter().find(|node| node.output.contains(shape_name))?;
    shape.attribute.first()?.t.as_ref()?.int64_data.last().copied()
}

/// Turns each external tensor from a node's input into an offset and a length, or tract would copy it.
fn detach_weights(graph: &mut GraphProto) -> TractResult<()> {
    let (external, inline): (Vec<_>, _) =
        std::mem::take(&mut graph.initializer).into_iter().partition(|tensor| !tensor.external_data.is_empty());
    graph.initializer = inline;
    for node in graph.node.iter_mut().filter(|node| node.domain == DOMAIN) {
        let mut ints = Vec::new();
        for tensor in node.input.iter().filter_map(|input| external.iter().find(|tensor| tensor.name == *input)) {
            for key in ["offset", "length"] {
                ints.push(tensor.external_data.iter().find(|entry| entry.key == key).context(key)?.value.parse()?);
            }
        }
        node.input.truncate(node.input.len() - ints.len() / 2);
        node.attribute.push(AttributeProto {
            name: "weights".into(),
            r#type: AttributeType::Ints as i32,
            ints,
            ..Default::default()
        });
    }
    Ok(())
}

fn build(_: &ParsingContext, node: &NodeProto) -> TractResult<(Box<dyn InferenceOp>, Vec<String>)> {
    let places: Vec<usize> = node.get_attr_vec("weights")?;
    let tensors: Option<Vec<&[u8]>> =
        places.chunks_exact(2).map(|place| WEIGHTS.get(place[0]..place[0] + place[1])).collect();
    let floats = |bytes: &[u8]| bytes.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect();
    let kernel = match (node.op_type.as_str(), &*tensors.context("a tensor lies outside encoder.bin")?) {
        ("Int4Embedding", &[table, scales]) => Kernel::Embedding { table, scales: floats(scales) },
        (name @ ("Int8Linear" | "Int8LinearGelu"), &[weights, scales, bias]) => {
            let matrix = Int8Matrix { weights, scales: floats(scales), bias: floats(bias) };
            ensure!(matrix.inputs() <= MAX_INPUTS, "the matrix is too wide for 32-bit sums");
            Kernel::Linear { matrix, has_gelu: name == "Int8LinearGelu" }
        }
        ("SelfAttention", []) => Kernel::Attention,
        ("AddNorm", &[gain, bias]) => Kernel::AddNorm { gain: floats(gain), bias: floats(bias) },
        (name, _) => bail!("{name} has the wrong number of weights"),
    };
    Ok((expand(KernelOp(Arc::new(kernel))), Vec::new()))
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

impl Expansion for KernelOp {
    fn name(&self) -> StaticName {
        DOMAIN.into()
    }

    fn rules<'r, 'p: 'r, 's: 'r>(
        &'s self,
        solver: &mut Solver<'r>,
        inputs: &'p [TensorProxy],
        outputs: &'p [TensorProxy],
    ) -> InferenceResult {
        solver.equals(&outputs[0].datum_type, f32::datum_type())?;
        solver.given(&inputs[0].shape, move |solver, shape| {
            let width = self.0.output_width(shape.get(1).map_or(Ok(0), |width| width.to_usize())?);
            solver.equals(&outputs[0].shape, tvec!(shape[0].clone(), width.to_dim()))
        })
    }

    fn wire(&self, name: &str, model: &mut TypedModel, inputs: &[OutletId]) -> TractResult<TVec<OutletId>> {
        model.wire_node(name, self.clone(), inputs)
    }
}

#[test]
fn an_encoder_with_another_head_width_is_refused() {
    let mut onnx = include_bytes!("../../models/encoder.onnx").to_vec();
    assert!(load(&onnx).is_ok());
    // The shape `[-1, 3 * heads, head width]`, as protobuf's varints.
    let minus_one = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x01];
    let is_shape = |bytes: &[u8]| bytes.starts_with(&minus_one) && usize::from(bytes[11]) == kernels::HEAD_WIDTH;
    let shape = onnx.windows(12).position(is_shape).unwrap();
    onnx[shape + 10] /= 2;
    onnx[shape + 11] *= 2;
    let refusal = load(&onnx).unwrap_err().to_string();
    assert!(refusal.contains("heads are 64 wide"), "{refusal}");
}
