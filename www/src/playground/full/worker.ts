import { createGuard } from "promptsieve";
import { serve } from "../serve.js";

serve("full", createGuard);
