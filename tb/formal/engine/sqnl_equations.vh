// The model's saturation and rounding, in integers of WIDE bits, which must be so many that nothing wraps.

  function automatic signed [WIDE-1:0] clip(input signed [WIDE-1:0] x, input integer width);
    reg signed [WIDE-1:0] top;
    begin
      top  = (1 <<< (width - 1)) - 1;
      clip = x > top ? top : x < -top - 1 ? -top - 1 : x;
    end
  endfunction

  // x / 2^shift to the nearest integer, with ties rounded up.
  function automatic signed [WIDE-1:0] up(input signed [WIDE-1:0] x, input [4:0] shift);
    up = (x + ((1 <<< shift) >>> 1)) >>> shift;
  endfunction
