// A unit that takes a job on `start`, is busy for three cycles, and holds `done` until `ack`.
// Compiling with -DBUG gives a mutant, which cuts a job short if `start` and `ack` come together.
module worker (
    input clk, rst, start, ack,
    output ready, busy, done
);
  localparam IDLE = 0, WORKING = 1, FINISHED = 2;
  reg [1:0] state, left;

  assign ready = state == IDLE;
  assign busy = state == WORKING;
  assign done = state == FINISHED;

  always @(posedge clk)
    if (rst) begin
      state <= IDLE;
      left <= 0;
    end else if (ready && start) begin
      state <= WORKING;
      left <= 2;
    end else if (busy) begin
      if (left == 0) state <= FINISHED;
`ifdef BUG
      else if (start && ack) state <= FINISHED;
`endif
      else left <= left - 1;
    end else if (done && ack) state <= IDLE;
endmodule
