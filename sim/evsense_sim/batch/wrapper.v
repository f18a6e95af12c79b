// Lets Verilator run a clock of the core in one evaluation. Each change of `step` makes a whole
// pulse of the clock. Each input has a register, since logic that a top-level input drives
// would be evaluated both before and after the edge.
module evsense_batch (
    input step, next_rst_n, next_valid, next_flush,
    input [63:0] next_sample, next_threshold,
    output accepted, out_valid,
    output [63:0] delta, value
);
  reg stepped = 0;
  wire clk = step != stepped;
  reg rst_n, in_valid, in_flush;
  reg [`SAMPLE_BITS-1:0] in_sample;
  reg [`THRESHOLD_BITS-1:0] threshold;
  wire in_ready;
  wire signed [`SAMPLE_BITS-1:0] out_sample;
  wire [`DELTA_BITS-1:0] out_delta;

  always @(posedge clk) begin
    stepped <= step;
    rst_n <= next_rst_n;
    in_valid <= next_valid;
    in_flush <= next_flush;
    in_sample <= next_sample;
    threshold <= next_threshold;
  end
  assign accepted = in_valid && in_ready;
  assign delta = out_delta;
  assign value = out_sample;

  `CORE dut (
      .clk(clk), .rst_n(rst_n), .threshold(threshold),
      .in_valid(in_valid), .in_ready(in_ready), .in_sample(in_sample), .in_flush(in_flush),
      .out_valid(out_valid), .out_ready(1'b1), .out_sample(out_sample), .out_delta(out_delta)
  );
endmodule
