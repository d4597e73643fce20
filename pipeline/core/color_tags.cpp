#include "pipeline/core/color_tags.hpp"

#include "pipeline/core/pixel_format.hpp"

namespace stretchd::pipeline::inline core {
namespace {

using gpu::ChromaSiting;
using gpu::Matrix;

std::optional<Matrix> read_matrix(AVColorSpace tag) {
  switch (tag) {
    case AVCOL_SPC_BT709: return Matrix::bt709;
    case AVCOL_SPC_BT470BG:
    case AVCOL_SPC_SMPTE170M: return Matrix::bt601;
    case AVCOL_SPC_BT2020_NCL:
    case AVCOL_SPC_BT2020_CL: return Matrix::bt2020;
    case AVCOL_SPC_SMPTE240M: return Matrix::smpte240m;
    case AVCOL_SPC_FCC: return Matrix::fcc;
    default: return std::nullopt;
  }
}

ChromaSiting read_siting(const AVFrame& frame) {
  switch (frame.chroma_location) {
    case AVCHROMA_LOC_CENTER: return ChromaSiting::center;
    case AVCHROMA_LOC_TOPLEFT: return ChromaSiting::top_left;
    case AVCHROMA_LOC_TOP: return ChromaSiting::top;
    case AVCHROMA_LOC_BOTTOMLEFT: return ChromaSiting::bottom_left;
    case AVCHROMA_LOC_BOTTOM: return ChromaSiting::bottom;
    default: return ChromaSiting::left;
  }
}

bool is_known(AVColorPrimaries tag) {
  return tag == AVCOL_PRI_BT709 || (tag >= AVCOL_PRI_BT470M && tag <= AVCOL_PRI_SMPTE432) || tag == AVCOL_PRI_EBU3213;
}

bool is_known(AVColorTransferCharacteristic tag) {
  return tag == AVCOL_TRC_BT709 || (tag >= AVCOL_TRC_GAMMA22 && tag <= AVCOL_TRC_ARIB_STD_B67);
}

AVColorPrimaries default_primaries(Matrix matrix, const AVFrame& frame, bool standard_definition) {
  if (matrix == Matrix::bt2020) return AVCOL_PRI_BT2020;
  if (matrix != Matrix::bt601 || !standard_definition) return AVCOL_PRI_BT709;
  return frame.height == 576 || frame.height == 288 ? AVCOL_PRI_BT470BG : AVCOL_PRI_SMPTE170M;
}

}  // namespace

Colors read_colors(const AVFrame& frame, bool standard_definition) {
  const PixelTraits traits = traits_of(format_of(frame));
  Colors colors;
  if (is_known(frame.color_trc)) colors.transfer = frame.color_trc;

  const bool bt2020 = colors.hdr() || frame.color_primaries == AVCOL_PRI_BT2020;
  const bool bt601 = standard_definition && !traits.rgb;
  const Matrix default_matrix = bt2020 ? Matrix::bt2020 : bt601 ? Matrix::bt601 : Matrix::bt709;
  colors.space.matrix = traits.rgb ? default_matrix : read_matrix(frame.colorspace).value_or(default_matrix);

  const bool full = traits.full_range || frame.color_range == AVCOL_RANGE_JPEG ||
                    (traits.gray && frame.color_range != AVCOL_RANGE_MPEG);
  colors.space.range = full ? gpu::Range::full : gpu::Range::limited;
  colors.space.siting = read_siting(frame);

  colors.primaries = is_known(frame.color_primaries)
                         ? frame.color_primaries
                         : default_primaries(colors.space.matrix, frame, standard_definition);
  if (!is_known(frame.color_trc) && colors.space.matrix == Matrix::bt601) colors.transfer = AVCOL_TRC_SMPTE170M;
  return colors;
}

bool is_supported(AVColorSpace matrix) {
  return matrix <= AVCOL_SPC_RESERVED || (read_matrix(matrix) && matrix != AVCOL_SPC_BT2020_CL);
}

AVColorSpace matrix_tag(const Colors& colors) {
  switch (colors.space.matrix) {
    case Matrix::bt601: return colors.primaries == AVCOL_PRI_BT470BG ? AVCOL_SPC_BT470BG : AVCOL_SPC_SMPTE170M;
    case Matrix::bt709: return AVCOL_SPC_BT709;
    case Matrix::bt2020: return AVCOL_SPC_BT2020_NCL;
    case Matrix::smpte240m: return AVCOL_SPC_SMPTE240M;
    case Matrix::fcc: return AVCOL_SPC_FCC;
  }
  return AVCOL_SPC_UNSPECIFIED;
}

AVColorRange range_tag(gpu::Range range) { return range == gpu::Range::full ? AVCOL_RANGE_JPEG : AVCOL_RANGE_MPEG; }

AVChromaLocation siting_tag(ChromaSiting siting) {
  switch (siting) {
    case ChromaSiting::left: return AVCHROMA_LOC_LEFT;
    case ChromaSiting::center: return AVCHROMA_LOC_CENTER;
    case ChromaSiting::top_left: return AVCHROMA_LOC_TOPLEFT;
    case ChromaSiting::top: return AVCHROMA_LOC_TOP;
    case ChromaSiting::bottom_left: return AVCHROMA_LOC_BOTTOMLEFT;
    case ChromaSiting::bottom: return AVCHROMA_LOC_BOTTOM;
  }
  return AVCHROMA_LOC_UNSPECIFIED;
}

}  // namespace stretchd::pipeline::inline core
