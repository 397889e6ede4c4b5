import { createGuard } from "promptsieve/lite";
import { serve } from "../serve.js";

serve("lite", createGuard);
