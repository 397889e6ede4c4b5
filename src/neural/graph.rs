//! Wires `models/encoder.onnx` into a tract model, node by node.
//!
//! The graph has few kinds of node and every type is known, so tract's registry of operators and
//! its analysis, which a user's own model needs, are never started for it.

use std::collections::BTreeMap;

use tract_onnx::Onnx;
use tract_onnx::pb::{GraphProto, ModelProto, NodeProto, TensorProto, tensor_proto::DataType};
use tract_onnx::tract_core::internal::*;
use tract_onnx::tract_core::ops::{array::Gather, cast::cast};

use super::kernels;
use super::ops::KernelOp;

static WEIGHTS: &[u8] = include_bytes!("../../models/encoder.bin");

pub fn load(onnx: &[u8]) -> TractResult<TypedModel> {
    let reader = Onnx::default();
    let proto = reader.proto_model_for_read(&mut &*onnx)?;
    check_head_width(&proto)?;
    let graph = proto.graph.as_ref().context("the model has no graph")?;
    let mut model = TypedModel::default();
    let mut outlets = BTreeMap::new();
    let tokens = model.symbols.sym("length");
    for input in &graph.input {
        outlets.insert(&input.name, model.add_source(&input.name, i64::fact([tokens.to_dim()]))?);
    }
    for tensor in graph.initializer.iter().filter(|tensor| tensor.external_data.is_empty()) {
        let values = tract_onnx::tensor::load_tensor(&*reader.provider, tensor, None)?;
        outlets.insert(&tensor.name, model.add_const(&tensor.name, values)?);
    }
    for node in &graph.node {
        let inputs: Vec<OutletId> = node.input.iter().filter_map(|name| outlets.get(name).copied()).collect();
        let name = node.output.first().context("a node has no output")?;
        outlets.insert(name, model.wire_node(name, operator(graph, node)?, &inputs)?[0]);
    }
    let outputs: Option<Vec<OutletId>> = graph.output.iter().map(|it| outlets.get(&it.name).copied()).collect();
    model.select_output_outlets(&outputs.context("no node gives one of the outputs")?)?;
    Ok(model)
}

fn operator(graph: &GraphProto, node: &NodeProto) -> TractResult<Box<dyn TypedOp>> {
    Ok(match (node.op_type.as_str(), node.attribute.as_slice()) {
        ("Gather", []) => Box::new(Gather::new(0)),
        ("Cast", [to]) if to.i == DataType::Float as i64 => Box::new(cast(DatumType::F32)),
        (name, _) => {
            let tensors = node.input.iter().filter_map(|input| graph.initializer.iter().find(|it| it.name == *input));
            Box::new(KernelOp::new(name, &tensors.map(bytes_in_place).collect::<TractResult<Vec<_>>>()?)?)
        }
    })
}

/// An external tensor where it lies in the binary. tract would copy it.
fn bytes_in_place(tensor: &TensorProto) -> TractResult<&'static [u8]> {
    let number = |key: &'static str| -> TractResult<usize> {
        Ok(tensor.external_data.iter().find(|entry| entry.key == key).context(key)?.value.parse()?)
    };
    let (offset, length) = (number("offset")?, number("length")?);
    WEIGHTS.get(offset..offset + length).context("a tensor lies outside encoder.bin")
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
